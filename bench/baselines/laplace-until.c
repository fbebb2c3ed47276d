#include "loop.h"

static volatile float largest_change;

/* The sweep and the largest change that it makes, in one pass. */
static void step(const double *params, int last) {
  const cell *restrict u = arrays[0];
  cell *restrict next = arrays[1];
  float most = 0;
#pragma omp parallel for schedule(static) reduction(max : most)
  for (long j = 0; j < N1; j++) {
#pragma omp simd reduction(max : most)
    for (long c = AT(0, j, 0); c < AT(0, j, N2); c++) {
      next[c] = 0.25f * (u[c - ROW] + u[c + ROW] + u[c - 1] + u[c + 1]);
      float change = fabsf(next[c] - u[c]);
      most = change > most ? change : most;
    }
  }
  largest_change = most;
  swap(0, 1);
}
