/* The cavity app on one thread, with no OpenMP regions: projection, and red-black over-relaxation to a tolerance. */
#include "sweeps.h"

#define LAPLACIAN(w) (w[c - ROW] + w[c + ROW] + w[c - 1] + w[c + 1] - 4 * w[c])
#define SQUARE(x) ((x) * (x))
#define UV(c) (0.25f * (u[c] + u[(c) + ROW]) * (v[c] + v[(c) + 1]))

static inline void mirror(cell *w) {
  for (long j = 0; j < N1; j++) w[AT(0, j, -1)] = w[AT(0, j, 0)], w[AT(0, j, N2)] = w[AT(0, j, N2 - 1)];
  memcpy(w + AT(0, -1, 0), w + AT(0, 0, 0), N2 * sizeof(cell));
  memcpy(w + AT(0, N1, 0), w + AT(0, N1 - 1, 0), N2 * sizeof(cell));
}

/* Whole rows in vectors, with a weight of 0 on the other colour, are quicker than every second cell alone. */
static inline void relax(const cell *restrict phi, cell *restrict next, const cell *restrict outflow, const cell *weights, int colour) {
  for (long j = 0; j < N1; j++) {
    const cell *restrict weight = weights + (j + colour) % 2 - AT(0, j, 0);
#pragma omp simd
    for (long c = AT(0, j, 0); c < AT(0, j, N2); c++) next[c] = phi[c] + weight[c] * (LAPLACIAN(phi) - outflow[c]);
  }
  mirror(next);
}

static void step(const double *params, int last) {
  cell *restrict u = arrays[0], *restrict v = arrays[1], *restrict p = arrays[2], *restrict nextU = arrays[3];
  cell *restrict nextV = arrays[4], *restrict outflow = arrays[5], *restrict phi = arrays[6], *restrict half = arrays[7];
  const cell courant = params[0], viscous = params[1], omega = params[2], most = params[3];
  const int every = params[4];
  cell weights[N2 + 1];
  for (long k = 0; k <= N2; k++) weights[k] = k % 2 ? 0 : 0.25f * omega;

  for (long k = 0; k < N2; k++) u[AT(0, -1, k)] = 2 - u[AT(0, 0, k)], u[AT(0, N1, k)] = -u[AT(0, N1 - 1, k)];
  for (long j = 0; j < N1; j++) v[AT(0, j, -1)] = -v[AT(0, j, 0)], v[AT(0, j, N2)] = -v[AT(0, j, N2 - 1)];
  EACH_CELL_OF(N1) {
    cell carried = 0.25f * (SQUARE(u[c] + u[c + 1]) - SQUARE(u[c - 1] + u[c])) + UV(c) - UV(c - ROW);
    nextU[c] = u[c] + courant * (viscous * LAPLACIAN(u) - carried - (p[c + 1] - p[c]));
  }
  for (long j = 0; j < N1; j++) nextU[AT(0, j, N2 - 1)] = 0;
  EACH_CELL_OF(N1 - 1) {
    cell carried = 0.25f * (SQUARE(v[c] + v[c + ROW]) - SQUARE(v[c - ROW] + v[c])) + UV(c) - UV(c - 1);
    nextV[c] = v[c] + courant * (viscous * LAPLACIAN(v) - carried - (p[c + ROW] - p[c]));
  }
  EACH_CELL_OF(N1) outflow[c] = nextU[c] - nextU[c - 1] + (nextV[c] - nextV[c - ROW]);

  memset(phi, 0, PLANE * sizeof(cell));
  for (cell left = INFINITY; left > most;) {
    for (int sweep = 0; sweep < every; sweep++) relax(phi, half, outflow, weights, 0), relax(half, phi, outflow, weights, 1);
    cell largest[N2] = {0};
    EACH_CELL_OF(N1) {
      cell size = fabsf(LAPLACIAN(phi) - outflow[c]), *held = largest + (c - AT(0, j, 0));
      *held = size > *held ? size : *held;
    }
    left = 0;
    for (long k = 0; k < N2; k++) left = largest[k] > left ? largest[k] : left;
  }

  EACH_CELL_OF(N1) {
    u[c] = nextU[c] - (phi[c + 1] - phi[c]);
    v[c] = nextV[c] - (phi[c + ROW] - phi[c]);
    p[c] += phi[c] / courant;
  }
}
