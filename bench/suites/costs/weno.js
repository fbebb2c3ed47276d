import { stencil, volume } from '../../../dist/src/index.js';

/** Jiang and Shu's fifth-order value on the face after `c`. */
const reconstruct = (a, b, c, d, e) => {
  const weights = [
    0.1 / (1e-6 + (13 / 12) * (a - 2 * b + c) ** 2 + 0.25 * (a - 4 * b + 3 * c) ** 2) ** 2,
    0.6 / (1e-6 + (13 / 12) * (b - 2 * c + d) ** 2 + 0.25 * (b - d) ** 2) ** 2,
    0.3 / (1e-6 + (13 / 12) * (c - 2 * d + e) ** 2 + 0.25 * (3 * c - 4 * d + e) ** 2) ** 2,
  ];
  const sum =
    weights[0] * (2 * a - 7 * b + 11 * c) +
    weights[1] * (5 * c + 2 * d - b) +
    weights[2] * (2 * c + 5 * d - e);
  return sum / (6 * (weights[0] + weights[1] + weights[2]));
};

/** One forward step of the 2D Euler equations, with WENO5 on Lax-Friedrichs split fluxes. A ripple drifts across it. */
export function wenoEuler(shape) {
  const gas = volume({
    shape,
    fields: { density: 'f32', down: 'f32', across: 'f32', energy: 'f32' },
    boundary: 'edge',
  });
  return stencil(gas, { constants: { reconstruct } })
    .init((_, __, at) => {
      const density = 1 + 0.1 * Math.sin(0.1 * at.index[0]) * Math.cos(0.07 * at.index[1]);
      return { density, down: 0.3 * density, across: 0.2 * density, energy: 2.5 + 0.065 * density };
    })
    .apply(({ density, down, across, energy }, { reconstruct }) => {
      const fields = [density, down, across, energy];
      const stateAt = (axis, by) => {
        const q = fields.map((field) => (axis === 0 ? field(by, 0) : field(0, by)));
        const velocity = q[1 + axis] / q[0];
        const pressure = 0.4 * (q[3] - (0.5 * (q[1] ** 2 + q[2] ** 2)) / q[0]);
        const flux = q.map(
          (value, part) =>
            value * velocity + (part === 1 + axis ? pressure : part === 3 ? pressure * velocity : 0),
        );
        return { q, flux, speed: Math.abs(velocity) + Math.sqrt((1.4 * pressure) / q[0]) };
      };
      const fluxAfter = (axis, by) => {
        const states = [-2, -1, 0, 1, 2, 3].map((step) => stateAt(axis, by + step));
        const speed = Math.max(...states.map((state) => state.speed));
        return fields.map((_, part) => {
          const split = (sign) => states.map(({ q, flux }) => 0.5 * (flux[part] + sign * speed * q[part]));
          const [forward, back] = [split(1), split(-1)];
          return (
            reconstruct(forward[0], forward[1], forward[2], forward[3], forward[4]) +
            reconstruct(back[5], back[4], back[3], back[2], back[1])
          );
        });
      };
      const faces = [fluxAfter(0, 0), fluxAfter(0, -1), fluxAfter(1, 0), fluxAfter(1, -1)];
      const next = fields.map(
        (field, part) =>
          field(0, 0) - 0.01 * (faces[0][part] - faces[1][part] + faces[2][part] - faces[3][part]),
      );
      return { density: next[0], down: next[1], across: next[2], energy: next[3] };
    });
}
