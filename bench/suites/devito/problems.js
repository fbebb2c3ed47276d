/**
 * The stencils that are raced against Devito, each written as its formula reads. peer.py has the same equations.
 * `fields` gives each field's typical value, and the first is the one that is compared. All are 0 outside the volume.
 */

/** A field at `by` cells along an axis of a cube. */
const shifted = (f, axis, by) => f(...[0, 1, 2].map((each) => (each === axis ? by : 0)));

/** `weights` run outwards from the centre. */
const laplacian = (f, weights) => {
  let sum = 3 * weights[0] * f(0, 0, 0);
  for (let by = 1; by < weights.length; by++) {
    const ring = f(-by, 0, 0) + f(by, 0, 0) + f(0, -by, 0) + f(0, by, 0) + f(0, 0, -by) + f(0, 0, by);
    sum += weights[by] * ring;
  }
  return sum;
};

/** Central weights of the second derivative, for an even order of accuracy. */
function secondDerivative(order) {
  const radius = order / 2;
  const weights = [0];
  for (let by = 1, ratio = 1; by <= radius; by++) {
    ratio *= (by - radius - 1) / (radius + by);
    weights.push((-2 * ratio) / by ** 2);
    weights[0] -= 2 * weights[by];
  }
  return weights;
}

/** The first derivative to eighth order, half a cell above (`side` 1) or below (0). */
const halfway = (f, axis, side) => {
  const weights = [1225 / 1024, -245 / 3072, 49 / 5120, -5 / 7168];
  let sum = 0;
  for (let by = 0; by < 4; by++)
    sum += weights[by] * (shifted(f, axis, side + by) - shifted(f, axis, side - by - 1));
  return sum;
};

const cube = (side) => [side, side, side];

const heat = (type, steps, atLeast) => ({
  equation: 'heat',
  shape: cube(256),
  type,
  order: 2,
  steps,
  atLeast,
  fields: { u: 1 },
  stages: [({ u }, { laplacian, weights }) => ({ u: u(0, 0, 0) + 0.1 * laplacian(u, weights) })],
});

const wave = (order, steps, atLeast) => ({
  equation: 'wave',
  shape: cube(256),
  order,
  steps,
  atLeast,
  fields: { u: 1, old: 1, c: 0.05 },
  stages: [
    ({ u, old, c }, { laplacian, weights }) => ({
      u: 2 * u(0, 0, 0) - old(0, 0, 0) + c(0, 0, 0) * laplacian(u, weights),
      old: u(0, 0, 0),
    }),
  ],
});

export const problems = {
  jacobi: {
    equation: 'jacobi',
    shape: [4096, 4096],
    order: 2,
    steps: 384,
    atLeast: 3.5,
    fields: { u: 1 },
    stages: [({ u }) => ({ u: 0.25 * (u(-1, 0) + u(1, 0) + u(0, -1) + u(0, 1)) })],
  },
  heat: heat('f32', 256, 3),
  heat64: heat('f64', 128, 2.8),
  wave8: wave(8, 96, 2.2),
  wave16: wave(16, 48, 1.4),

  /** Velocities and stresses on a staggered grid. */
  elastic: {
    equation: 'elastic',
    shape: cube(192),
    order: 8,
    steps: 32,
    atLeast: 2,
    fields: {
      vx: 1,
      vy: 1,
      vz: 1,
      xx: 1,
      yy: 1,
      zz: 1,
      xy: 1,
      xz: 1,
      yz: 1,
      buoyancy: 0.1,
      lame: 0.1,
      shear: 0.1,
    },
    stages: [
      ({ vx, vy, vz, xx, yy, zz, xy, xz, yz, buoyancy }, { halfway }) => {
        const pushed = (v, force) => v(0, 0, 0) + buoyancy(0, 0, 0) * force;
        return {
          vx: pushed(vx, halfway(xx, 0, 1) + halfway(xy, 1, 0) + halfway(xz, 2, 0)),
          vy: pushed(vy, halfway(xy, 0, 0) + halfway(yy, 1, 1) + halfway(yz, 2, 0)),
          vz: pushed(vz, halfway(xz, 0, 0) + halfway(yz, 1, 0) + halfway(zz, 2, 1)),
        };
      },
      ({ vx, vy, vz, xx, yy, zz, xy, xz, yz, lame, shear }, { halfway }) => {
        const stretch = [halfway(vx, 0, 0), halfway(vy, 1, 0), halfway(vz, 2, 0)];
        const bulk = lame(0, 0, 0) * (stretch[0] + stretch[1] + stretch[2]);
        const mu = shear(0, 0, 0);
        return {
          xx: xx(0, 0, 0) + bulk + 2 * mu * stretch[0],
          yy: yy(0, 0, 0) + bulk + 2 * mu * stretch[1],
          zz: zz(0, 0, 0) + bulk + 2 * mu * stretch[2],
          xy: xy(0, 0, 0) + mu * (halfway(vx, 1, 1) + halfway(vy, 0, 1)),
          xz: xz(0, 0, 0) + mu * (halfway(vx, 2, 1) + halfway(vz, 0, 1)),
          yz: yz(0, 0, 0) + mu * (halfway(vy, 2, 1) + halfway(vz, 1, 1)),
        };
      },
    ],
  },

  /** Waves in tilted rock, with a second derivative along a direction that varies by cell. */
  tti: {
    equation: 'tti',
    shape: cube(192),
    order: 8,
    steps: 32,
    atLeast: 1.3,
    fields: { u: 1, old: 1, c: 0.02, tilt: 0.5, azimuth: 0.3 },
    stages: [
      ({ u, old, c, tilt, azimuth }, { shifted, laplacian, weights }) => {
        const derivative = (f, axis) =>
          (2 / 3) * (shifted(f, axis, 1) - shifted(f, axis, -1)) -
          (1 / 12) * (shifted(f, axis, 2) - shifted(f, axis, -2));
        const direction = (i, j, k) => [
          Math.sin(tilt(i, j, k)) * Math.cos(azimuth(i, j, k)),
          Math.sin(tilt(i, j, k)) * Math.sin(azimuth(i, j, k)),
          Math.cos(tilt(i, j, k)),
        ];
        const slope = (i, j, k) => {
          const around = (di, dj, dk) => u(i + di, j + dj, k + dk);
          return direction(i, j, k).reduce((sum, part, axis) => sum + part * derivative(around, axis), 0);
        };
        let curvature = 0;
        for (const axis of [0, 1, 2])
          curvature += derivative((i, j, k) => direction(i, j, k)[axis] * slope(i, j, k), axis);
        return {
          u: 2 * u(0, 0, 0) - old(0, 0, 0) + c(0, 0, 0) * (laplacian(u, weights) + 0.2 * curvature),
          old: u(0, 0, 0),
        };
      },
    ],
  },
};

export const constantsFor = (order) => ({ shifted, laplacian, halfway, weights: secondDerivative(order) });
