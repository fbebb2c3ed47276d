/*
 * The lbm app in D3Q19: one sweep that streams, bounces back, collides and adds up the force.
 * Array 0 is the mask as given, then come the 19 populations, and then their 19 successors.
 */
#include "sweeps.h"

#define Q 19
#define WALL 2
#define OFFSET(q) (C[q][0] * PLANE + C[q][1] * ROW + C[q][2])
#define WEIGHT(q) (q == Q / 2 ? 1.0f / 3 : C[q][0] * C[q][0] + C[q][1] * C[q][1] + C[q][2] * C[q][2] == 1 ? 1.0f / 18 : 1.0f / 36)
#define PLUS(sum, sign, value) (sign > 0 ? sum + (value) : sign < 0 ? sum - (value) : sum)

static const int C[Q][3] = {{-1, -1, 0}, {-1, 0, -1}, {-1, 0, 0}, {-1, 0, 1}, {-1, 1, 0}, {0, -1, -1}, {0, -1, 0},
                            {0, -1, 1},  {0, 0, -1},  {0, 0, 0},  {0, 0, 1},  {0, 1, -1}, {0, 1, 0},   {0, 1, 1},
                            {1, -1, 0},  {1, 0, -1},  {1, 0, 0},  {1, 0, 1},  {1, 1, 0}};
static uint8_t mask[(N0 + 2) * PLANE];
double force[2];

/* Written out for each velocity, since gcc puts arrays inside a vector loop in memory. */
#define FOR_ALL(DO) DO(0) DO(1) DO(2) DO(3) DO(4) DO(5) DO(6) DO(7) DO(8) DO(9) DO(10) DO(11) DO(12) DO(13) DO(14) DO(15) DO(16) DO(17) DO(18)
#define POINT(q) const cell *restrict from##q = arrays[1 + q] + row - OFFSET(q), *restrict back##q = arrays[Q - q] + row; cell *restrict to##q = arrays[1 + Q + q] + row;
#define ARRIVE(q)                                                                              \
  const cell streamed##q = from##q[k], bounced##q = C[q][2] > 0 ? back##q[k] + 6 * WEIGHT(q) * entering : back##q[k]; \
  const cell f##q = solid[k - OFFSET(q)] ? bounced##q : streamed##q;                           \
  density += f##q, uz = PLUS(uz, C[q][0], f##q), uy = PLUS(uy, C[q][1], f##q), ux = PLUS(ux, C[q][2], f##q);
#define COLLIDE(q)                                                                             \
  {                                                                                            \
    const cell cu = PLUS(PLUS(PLUS(-0.0f, C[q][0], uz), C[q][1], uy), C[q][2], ux);            \
    const cell relaxed = (1 - omega) * f##q + WEIGHT(q) * (resting + omega * cu * (3 + 4.5f * cu)); \
    const cell given = solid[k - OFFSET(q)] == 1 ? f##q : 0;                                   \
    to##q[k] = solid[k] ? 0 : relaxed;                                                         \
    drag = PLUS(drag, C[q][2], given), lift = PLUS(lift, C[q][0], given);                      \
  }

static void step(const double *params, int last) {
  const cell omega = params[0], speed = params[1], ramp = params[2];
  if (steps_done == 0) {
    memset(mask, WALL, sizeof mask);
    for (long row = 0; row < N0 * N1; row++)
      for (long k = 0; k <= N2; k++) mask[AT(row / N1, row % N1, k)] = arrays[0][AT(row / N1, row % N1, k < N2 ? k : N2 - 1)];
  }
  const cell inflow = speed * pow(sin(M_PI / 2 * fmin(1, (steps_done + 1) / ramp)), 2);
  double totalDrag = 0, totalLift = 0;
#pragma omp parallel for collapse(2) schedule(static) reduction(+ : totalDrag, totalLift)
  for (long i = 0; i < N0; i++)
    for (long j = 0; j < N1; j++) {
      const long row = AT(i, j, 0);
      const cell z = (i + 0.5f) / N0, y = (j + 0.5f) / N1, inlet = inflow * 36 * z * (1 - z) * y * (1 - y);
      const uint8_t *restrict solid = mask + row;
      FOR_ALL(POINT)
      cell drag = 0, lift = 0;
      EACH_CELL_PUSHING {
        const cell entering = k == 0 ? inlet : 0;
        cell density = 0, uz = 0, uy = 0, ux = 0;
        FOR_ALL(ARRIVE)
        const cell resting = omega * (density - 1.5f * (uz * uz + uy * uy + ux * ux)) - (k == N2 - 1 ? density : 0);
        FOR_ALL(COLLIDE)
      }
      /* The outlet repeats the last cell. */
      for (int q = 0; q < Q; q++) arrays[1 + Q + q][row + N2] = arrays[1 + Q + q][row + N2 - 1];
      totalDrag -= 2 * drag, totalLift -= 2 * lift;
    }
  force[0] = totalDrag, force[1] = totalLift;
  for (int q = 0; q < Q; q++) swap(1 + q, 1 + Q + q);
}
