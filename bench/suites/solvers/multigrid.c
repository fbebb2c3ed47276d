/*
 * A V-cycle on a cube of cell centres, with two sweeps of Jacobi each way and walls on the faces. The residual is fused
 * with its restriction, and the interpolation with its correction, so neither is stored.
 */
#include "sweeps.h"

#define COARSEST 4
#define MAX_LEVELS 16
/* Below this many cells along a side, threads cost more than they gain. */
#define THREADED 32
#define EACH_ROW(n) _Pragma("omp parallel for collapse(2) schedule(static) if (n >= THREADED)") for (long i = 0; i < n; i++) for (long j = 0; j < n; j++)
#define ROW_OF(array, n, i, j) ((array) + (((i) + 1) * ((n) + 2) + (j) + 1) * ((n) + 2) + 1)
#define LAPLACIAN(x, k, n) (6 * x[k] - (x[k - (n + 2) * (n + 2)] + x[k + (n + 2) * (n + 2)] + x[k - (n + 2)] + x[k + (n + 2)] + x[k - 1] + x[k + 1]))

typedef struct {
  long n;
  double *x, *b, *next;
} Level;

/* Mirrors a row, negated, into the ghost cells that it touches. */
static inline void mirror(double *array, long n, long i, long j) {
  double *row = ROW_OF(array, n, i, j);
  row[-1] = -row[0], row[n] = -row[n - 1];
  const long di = i == 0 ? -1 : i == n - 1, dj = j == 0 ? -1 : j == n - 1;
  for (long k = -1; di && k <= n; k++) ROW_OF(array, n, i + di, j)[k] = -row[k];
  for (long k = -1; dj && k <= n; k++) ROW_OF(array, n, i, j + dj)[k] = -row[k];
  for (long k = -1; di && dj && k <= n; k++) ROW_OF(array, n, i + di, j + dj)[k] = row[k];
}

static void smooth(Level *level, int sweeps) {
  const long n = level->n;
  const double h2 = 1.0 / (n * n);
  for (; sweeps > 0; sweeps--) {
    EACH_ROW(n) {
      const double *restrict x = ROW_OF(level->x, n, i, j), *restrict b = ROW_OF(level->b, n, i, j);
      double *restrict next = ROW_OF(level->next, n, i, j);
      EACH_CELL_OF_ROW(n) next[k] = x[k] + (1.0 / 7) * (b[k] * h2 - LAPLACIAN(x, k, n));
      mirror(level->next, n, i, j);
    }
    double *held = level->x;
    level->x = level->next, level->next = held;
  }
}

static void cycle(Level *level) {
  const long n = level->n, m = n / 2;
  if (n <= COARSEST) return smooth(level, 30);
  Level *coarse = level + 1;
  const size_t cells = (m + 2) * (m + 2) * (m + 2);
  if (!coarse->x) *coarse = (Level){m, calloc(cells, 8), calloc(cells, 8), calloc(cells, 8)};

  smooth(level, 2);
  EACH_ROW(m) {
    double sums[N2] = {0};
    for (int corner = 0; corner < 4; corner++) {
      const long fine = ROW_OF(level->x, n, 2 * i + corner / 2, 2 * j + corner % 2) - level->x;
      const double *restrict x = level->x + fine, *restrict b = level->b + fine;
      EACH_CELL_OF_ROW(n) sums[k] += b[k] - LAPLACIAN(x, k, n) * (double)(n * n);
    }
    double *restrict b = ROW_OF(coarse->b, m, i, j);
    for (long k = 0; k < m; k++) b[k] = 0.125 * (sums[2 * k] + sums[2 * k + 1]);
    memset(ROW_OF(coarse->x, m, i, j), 0, m * sizeof(double));
    mirror(coarse->x, m, i, j);
  }
  cycle(coarse);
  EACH_ROW(n) {
    const double *near = ROW_OF(coarse->x, m, i / 2, j / 2) - 1;
    const long di = (i % 2 ? 1 : -1) * (m + 2) * (m + 2), dj = (j % 2 ? 1 : -1) * (m + 2);
    double line[N2 / 2 + 2], *restrict x = ROW_OF(level->x, n, i, j);
    EACH_CELL_OF_ROW(m + 2) line[k] = (9 * near[k] + 3 * (near[k + di] + near[k + dj]) + near[k + di + dj]) / 16;
    for (long k = 0; k < m; k++) {
      x[2 * k] += 0.75 * line[k + 1] + 0.25 * line[k];
      x[2 * k + 1] += 0.75 * line[k + 1] + 0.25 * line[k + 2];
    }
    mirror(level->x, n, i, j);
  }
  smooth(level, 2);
}

static void step(const double *params, int last) {
  static Level levels[MAX_LEVELS];
  levels[0] = (Level){N2, arrays[0], arrays[1], arrays[2]};
  cycle(levels);
  arrays[0] = levels[0].x, arrays[2] = levels[0].next;
}
