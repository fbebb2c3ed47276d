/**
 * u(i, j, k) ← u(i + a, j + b, k + c), by cubic Lagrange interpolation through the 64 cells at offsets −1 to 2.
 * Repeated, that is semi-Lagrangian advection by a flow of −(a, b, c) cells a step.
 */
import { HaloclineError, stencil, volume } from 'halocline';
import { defineApp, type Reductions } from './app.js';

/** The cubic through `sample` at −1, 0, 1 and 2, evaluated at `t`. */
const cubic = (t: number, sample: (offset: number) => number) =>
  (-1 / 6) * t * (t - 1) * (t - 2) * sample(-1) +
  0.5 * (t + 1) * (t - 1) * (t - 2) * sample(0) -
  0.5 * (t + 1) * t * (t - 2) * sample(1) +
  (1 / 6) * (t + 1) * t * (t - 1) * sample(2);

/** Cells. The weights are rounded by about 1e-7, which is 0.1% of such a shift. */
const LEAST_SHIFT = 1e-4;

const shiftInput = (axis: number) =>
  ({ kind: 'field', description: `Shift along axis ${axis}, from 0 to 1 cells`, summarise: true }) as const;

function checkShifts({ leastShift, mostShift }: Reductions): void {
  if (leastShift >= 0 && mostShift <= 1) return;
  throw new HaloclineError(
    `The shifts a, b and c run from ${leastShift} to ${mostShift}. Keep them from 0 to 1 cells, where the scheme is stable.`,
  );
}

export default defineApp({
  name: 'tricubic',
  summary: '64-point interpolation: a lattice of dye carried by a shearing flow',
  size: [96, 96, 96],
  steps: 64,
  parameters: {
    shift: { description: 'Largest shift in a step', unit: 'cells', default: 0.6, min: 0, max: 1 },
    shear: {
      description: 'Share of the shift that varies across the flow',
      unit: '',
      default: 0.4,
      min: 0,
      max: 1,
    },
  },
  inputs: {
    u: { kind: 'field', description: 'The values to interpolate' },
    a: shiftInput(0),
    b: shiftInput(1),
    c: shiftInput(2),
  },

  build({ shape, settings: { shift, shear }, supplied, summaries }) {
    const box = volume({ shape, fields: { u: 'f32', a: 'f32', b: 'f32', c: 'f32' }, boundary: 'periodic' });
    const flow = (shift: number, shear: number, across: number) =>
      shift * (1 - shear * Math.sin(Math.PI * across) ** 2);
    let tricubic = stencil(box, { params: { shift, shear }, constants: { cubic, flow } })
      .apply(({ u, a, b, c }, { cubic }) => ({
        u: cubic(a(0, 0, 0), (i) => cubic(b(0, 0, 0), (j) => cubic(c(0, 0, 0), (k) => u(i, j, k)))),
      }))
      .reduce('lowest', 'min', ({ u }) => u(0, 0, 0))
      .reduce('highest', 'max', ({ u }) => u(0, 0, 0))
      .reduce('total', 'sum', ({ u }) => u(0, 0, 0))
      .reduce('leastShift', 'min', ({ a, b, c }) => Math.min(a(0, 0, 0), b(0, 0, 0), c(0, 0, 0)))
      .reduce('mostShift', 'max', ({ a, b, c }) => Math.max(a(0, 0, 0), b(0, 0, 0), c(0, 0, 0)));

    // Each shift varies only across its own direction, so the flow neither gathers nor spreads the dye.
    if (!supplied.has('a')) {
      tricubic = tricubic.init((_, { flow, shift, shear }, at) => ({
        a: flow(shift, shear, at.index[1] / at.shape[1]),
      }));
    }
    if (!supplied.has('b')) {
      tricubic = tricubic.init((_, { flow, shift, shear }, at) => ({
        b: flow(shift, shear, at.index[2] / at.shape[2]),
      }));
    }
    if (!supplied.has('c')) {
      tricubic = tricubic.init((_, { flow, shift, shear }, at) => ({
        c: flow(shift, shear, at.index[0] / at.shape[0]),
      }));
    }
    if (!supplied.has('u')) {
      tricubic = tricubic.init((_, __, at) => {
        const ripple = (axis: number) => Math.cos((6 * Math.PI * at.index[axis]) / at.shape[axis]);
        return { u: 0.5 + 0.5 * Math.tanh(2 * (ripple(0) + ripple(1) + ripple(2))) };
      });
    }

    const shifts = ['a', 'b', 'c'].map((field) =>
      supplied.has(field) ? (summaries?.[field]?.highest ?? 1) : shift,
    );
    const largest = Math.max(...shifts);
    return {
      stencil: tricubic,
      warnings:
        largest > 0 && largest < LEAST_SHIFT
          ? [`f32 rounds away part of a shift of ${largest} cells. Take fewer steps with a larger shift.`]
          : [],
      check: ['a', 'b', 'c'].some((field) => supplied.has(field)) ? checkShifts : undefined,
      spacing: [1, 1, 1],
      results: [{ field: 'u', unit: '' }],
      report: ({ values }) => [
        { name: 'highest value', value: values.highest, unit: '' },
        { name: 'mean value', value: values.total / (shape[0] * shape[1] * shape[2]), unit: '' },
        { name: 'lowest value', value: values.lowest, unit: '' },
      ],
    };
  },
});
