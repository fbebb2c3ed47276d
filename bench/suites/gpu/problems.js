// The stencils that generated GPU kernels are compared on. `shapes` has a size for each kind of run.
import { stencil, volume } from '../../../dist/src/index.js';

const ripples = (cell, field) => Math.sin(cell * 0.37 + field);

function seeded(shape, fields, boundary, valueAt = ripples) {
  const made = volume({ shape, fields, boundary });
  Object.values(made.fields).forEach(({ data }, field) =>
    data.forEach((_, cell) => (data[cell] = valueAt(cell, field))),
  );
  return made;
}

/** The second derivative to eighth order, from the centre outwards. */
export const WAVE_WEIGHTS = [-205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560];

export const problems = {
  jacobi: {
    title: 'Jacobi',
    shapes: { quick: [48, 64], software: [1024, 1024], hardware: [4096, 4096] },
    bytesPerCell: 12,
    make: (shape) =>
      stencil(seeded(shape, { u: 'f32', f: 'f32' }, 'frozen')).apply(({ u, f }) => ({
        u: 0.25 * (u(-1, 0) + u(1, 0) + u(0, -1) + u(0, 1) + f(0, 0)),
      })),
  },
  heat: {
    title: 'Heat',
    shapes: { quick: [6, 8, 64], software: [64, 128, 128], hardware: [256, 256, 256] },
    bytesPerCell: 8,
    make: (shape) =>
      stencil(seeded(shape, { u: 'f32' }, 'edge')).apply(({ u }) => {
        const around = u(-1, 0, 0) + u(1, 0, 0) + u(0, -1, 0) + u(0, 1, 0) + u(0, 0, -1) + u(0, 0, 1);
        return { u: u(0, 0, 0) + 0.1 * (around - 6 * u(0, 0, 0)) };
      }),
  },
  wave: {
    title: 'Wave',
    shapes: { quick: [10, 12, 64], software: [64, 128, 128], hardware: [256, 256, 256] },
    bytesPerCell: 16,
    make(shape) {
      const valueAt = (cell, field) => (field === 2 ? 0.05 + 0.02 * ripples(cell, field) : ripples(cell, 0));
      const box = seeded(shape, { u: 'f32', old: 'f32', f: 'f32' }, { fixed: 0 }, valueAt);
      return stencil(box, { constants: { w: WAVE_WEIGHTS } }).apply(({ u, old, f }, { w }) => {
        let sum = 3 * w[0] * u(0, 0, 0);
        for (let r = 1; r <= 4; r++)
          sum += w[r] * (u(-r, 0, 0) + u(r, 0, 0) + u(0, -r, 0) + u(0, r, 0) + u(0, 0, -r) + u(0, 0, r));
        return { u: 2 * u(0, 0, 0) - old(0, 0, 0) + f(0, 0, 0) * sum, old: u(0, 0, 0) };
      });
    },
  },
  life: {
    title: 'Life',
    shapes: { quick: [48, 64], software: [2048, 2048], hardware: [8192, 8192] },
    bytesPerCell: 2,
    make(shape) {
      const isAlive = (cell) => Number(Math.sin(cell * cell) > 0.5);
      return stencil(seeded(shape, { u: 'u8' }, 'periodic', isAlive)).apply(({ u }) => {
        const around = u(-1, -1) + u(-1, 0) + u(-1, 1) + u(0, -1) + u(0, 1) + u(1, -1) + u(1, 0) + u(1, 1);
        return { u: around === 3 || (around === 2 && u(0, 0) === 1) ? 1 : 0 };
      });
    },
  },
};
