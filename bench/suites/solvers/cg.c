/* An iteration of conjugate gradients in three sweeps, with each sum fused into the sweep that makes its terms. */
#include "sweeps.h"

static void step(const double *params, int last) {
  static double rr;
  cell *restrict x = arrays[0], *restrict r = arrays[1], *restrict p = arrays[2], *restrict q = arrays[3];
  double sum = 0;
  if (steps_done == 0) {
    EACH_CELL_ADDING(sum += r[c] * r[c];)
    rr = sum, sum = 0;
  }
  EACH_CELL_ADDING(q[c] = 6 * p[c] - (p[c - PLANE] + p[c + PLANE] + p[c - ROW] + p[c + ROW] + p[c - 1] + p[c + 1]);
                   sum += p[c] * q[c];)
  const double alpha = rr / sum;
  sum = 0;
  EACH_CELL_ADDING(x[c] += alpha * p[c]; r[c] -= alpha * q[c]; sum += r[c] * r[c];)
  const double beta = sum / rr;
  rr = sum;
  EACH_CELL { p[c] = r[c] + beta * p[c]; }
}
