/* Sweeps that the solvers need beside those of loop.h. */
#include "../../baselines/loop.h"

/* Every cell, with a body that adds to `sum`. */
#define EACH_CELL_ADDING(...)                                                                  \
  _Pragma("omp parallel for collapse(2) schedule(static) reduction(+ : sum)")                  \
  for (long i = 0; i < N0; i++)                                                                \
    for (long j = 0; j < N1; j++) {                                                            \
      _Pragma("omp simd reduction(+ : sum)") for (long c = AT(i, j, 0); c < AT(i, j, N2); c++) { __VA_ARGS__ } \
    }

/* The cells `k` of a row of this length. */
#define EACH_CELL_OF_ROW(n) _Pragma("omp simd") for (long k = 0; k < n; k++)

/* The first rows of a plane, on one thread. */
#define EACH_CELL_OF(rows) for (long j = 0; j < rows; j++) _Pragma("omp simd") for (long c = AT(0, j, 0); c < AT(0, j, N2); c++)

/* The cells `k` of a row, with a body that adds to `drag` and `lift`. */
#define EACH_CELL_PUSHING _Pragma("omp simd reduction(+ : drag, lift)") for (int k = 0; k < N2; k++)
