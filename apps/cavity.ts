/**
 * The Navier-Stokes equations in a box whose lid slides, by projection on a staggered grid. Lengths are in widths of
 * the box, and speeds in that of the lid. Row 0 lies under the lid, and within a cell:
 *
 *     ┌───────┐
 *     │   p   u     u points along axis 1, the way that the lid moves,
 *     └── v ──┘     and v along axis 0, away from the lid.
 */
import { type Field, stencil, volume } from 'halocline';
import { defineApp } from './app.js';
import { ResidualHistory } from './history.js';
import { precision, stableStep, timeStep } from './parameters.js';

/** Steps between two looks at whether the flow is steady. */
const EVERY = 256;
/** Sweeps of the pressure between two looks at its residual. */
const SWEEPS = 4;

export default defineApp({
  name: 'cavity',
  summary: 'Incompressible flow in a box with a sliding lid',
  size: [64, 64],
  steps: 1_000_000,
  parameters: {
    reynolds: {
      description: "Reynolds number, from the lid's speed and the width",
      unit: '',
      default: 100,
      above: 0,
    },
    steady: { description: 'Stop when no u changes faster than this', unit: '', default: 1e-4, min: 0 },
    tolerance: { description: 'Largest divergence that a step may leave', unit: '', default: 1e-3, above: 0 },
    dt: { ...timeStep, unit: '' },
    precision: precision('f32'),
  },
  inputs: {},

  build({ shape, settings }) {
    const { reynolds, steady, tolerance, precision: real } = settings;
    const [rows, columns] = shape;
    const h = 1 / columns;
    // Forward Euler with central differences must resolve diffusion across a cell, and be damped by it.
    const dt = stableStep(settings.dt, Math.min((reynolds * h * h) / 4, 2 / reynolds), '');

    const box = volume({
      shape,
      fields: {
        u: { type: real, boundary: [{ low: { wall: 1 }, high: { wall: 0 } }, { fixed: 0 }] },
        v: { type: real, boundary: [{ fixed: 0 }, { wall: 0 }] },
        p: real,
        /** Each cell's outflow, and the potential whose slope takes it away. */
        outflow: real,
        phi: real,
        speed: real,
        earlierU: real,
      },
      boundary: 'symmetric',
    });

    // Red-black over-relaxation, with the best factor for the smoothest error that the walls allow.
    const omega = 2 / (1 + Math.sqrt(1 - Math.cos(Math.PI / (2 * Math.max(2, rows, columns))) ** 4));
    const residual = (phi: Field<2>, outflow: number) =>
      phi(-1, 0) + phi(1, 0) + phi(0, -1) + phi(0, 1) - 4 * phi(0, 0) - outflow;
    const relax = (phi: Field<2>, outflow: Field<2>, omega: number, isDue: boolean) => ({
      phi: isDue ? phi(0, 0) + 0.25 * omega * residual(phi, outflow(0, 0)) : phi(0, 0),
    });
    const solve = stencil(box, { params: { omega }, constants: { residual, relax } })
      .init(() => ({ phi: 0 }))
      .apply(({ phi, outflow }, { relax, omega }, { index }) =>
        relax(phi, outflow, omega, ((index[0] + index[1]) & 1) === 0),
      )
      .apply(({ phi, outflow }, { relax, omega }, { index }) =>
        relax(phi, outflow, omega, ((index[0] + index[1]) & 1) === 1),
      )
      .reduce('left', 'max', ({ phi, outflow }, { residual }) => Math.abs(residual(phi, outflow(0, 0))));
    const most = tolerance * h;

    const cavity = stencil(box, {
      params: { courant: dt / h, viscous: 1 / (reynolds * h) },
      constants: { EVERY },
    })
      // Momentum, with the pressure of the last step. The last u of a row and the last v of a column are on a wall.
      .apply(({ u, v, p, earlierU }, { courant, viscous, EVERY }, at) => {
        const laplacian = (w: typeof u) => w(-1, 0) + w(1, 0) + w(0, -1) + w(0, 1) - 4 * w(0, 0);
        const uu = (j: number) => 0.25 * (u(0, j - 1) + u(0, j)) ** 2;
        const vv = (i: number) => 0.25 * (v(i - 1, 0) + v(i, 0)) ** 2;
        const uv = (i: number, j: number) => 0.25 * (u(i, j) + u(i + 1, j)) * (v(i, j) + v(i, j + 1));
        const pushU = viscous * laplacian(u) - (uu(1) - uu(0)) - (uv(0, 0) - uv(-1, 0)) - (p(0, 1) - p(0, 0));
        const pushV = viscous * laplacian(v) - (vv(1) - vv(0)) - (uv(0, 0) - uv(0, -1)) - (p(1, 0) - p(0, 0));
        return {
          u: at.inside(0, 1) ? u(0, 0) + courant * pushU : 0,
          v: at.inside(1, 0) ? v(0, 0) + courant * pushV : 0,
          earlierU: at.step % EVERY === 0 ? u(0, 0) : earlierU(0, 0),
        };
      })
      .apply(({ u, v }) => ({ outflow: u(0, 0) - u(0, -1) + (v(0, 0) - v(-1, 0)) }))
      .repeat(solve, {
        steps: 40 * Math.max(rows, columns),
        every: SWEEPS,
        until: ({ left }) => left <= most,
      })
      .apply(({ u, v, p, phi }, { courant }) => ({
        u: u(0, 0) - (phi(0, 1) - phi(0, 0)),
        v: v(0, 0) - (phi(1, 0) - phi(0, 0)),
        p: p(0, 0) + phi(0, 0) / courant,
      }))
      .apply(({ u, v }) => ({
        speed: 0.5 * Math.sqrt((u(0, -1) + u(0, 0)) ** 2 + (v(-1, 0) + v(0, 0)) ** 2),
      }))
      .reduce(
        'change',
        'max',
        ({ u, earlierU }, { EVERY }, at) =>
          Math.abs(u(0, 0) - earlierU(0, 0)) / (((at.step + EVERY - 1) % EVERY) + 1),
      )
      .reduce('outflow', 'max', ({ u, v }) => Math.abs(u(0, 0) - u(0, -1) + (v(0, 0) - v(-1, 0))))
      .reduce('backflow', 'min', ({ u }, _, at) => {
        const onCentreLine = at.shape[1] % 2 === 0 ? u(0, -1) : 0.5 * (u(0, -1) + u(0, 0));
        return at.index[1] === Math.floor(at.shape[1] / 2) ? onCentreLine : Infinity;
      });

    const history = new ResidualHistory(box, EVERY, 'fastest change in u');
    return {
      stencil: cavity,
      every: EVERY,
      until: ({ change }) => history.note(change / dt) <= steady,
      advice: 'The flow is not steady yet. Raise --steps. Above a Reynolds number of about 8000 it never is.',
      spacing: [h, h],
      lengthUnit: '',
      results: ['speed', 'u', 'v', 'p'].map((field) => ({ field, unit: '' })),
      series: (result) => history.series(result),
      report: ({ values }) => [
        { name: 'time', value: box.step * dt, unit: '' },
        { name: 'least u on the centre line', value: values.backflow, unit: '' },
        { name: 'fastest change in u', value: values.change / dt, unit: '' },
        { name: 'largest divergence', value: values.outflow / h, unit: '' },
      ],
    };
  },
});
