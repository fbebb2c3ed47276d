/**
 * Flow along the last axis of a channel, past a body, by the lattice Boltzmann method: D2Q9 or D3Q19, with one
 * relaxation time and He and Luo's incompressible equilibrium. Lengths are in cells and times in steps.
 * `f` holds each population less its value at rest, which leaves all of f32's digits for the flow.
 */
import { HaloclineError, stencil, volume } from 'halocline';
import { defineApp, type Figure } from './app.js';
import { here } from './offsets.js';
import { precision } from './parameters.js';

/** What `solid` reads as past the channel's sides and before its inlet. Inside, 1 is the body. */
const WALL = 2;
/** Schäfer and Turek's cylinder, in heights of the channel. It lies a little off centre, which starts the shedding. */
const [DIAMETER, CENTRE] = [0.1 / 0.41, 0.2 / 0.41];
/** Above this Reynolds number for one cell, a single relaxation time is often unstable. */
const SAFE_CELL_REYNOLDS = 12;

/** The velocities that move along at most two axes. They are listed so that opposites mirror each other. */
function latticeOf(axes: number) {
  const all = Array.from({ length: 3 ** axes }, (_, code) =>
    Array.from({ length: axes }, (_, axis) => (Math.floor(code / 3 ** (axes - 1 - axis)) % 3) - 1),
  );
  const moves = (c: number[]) => c.filter(Boolean).length;
  const velocities = all.filter((c) => moves(c) <= 2);
  const weights = axes === 2 ? [4 / 9, 1 / 9, 1 / 36] : [1 / 3, 1 / 18, 1 / 36];
  return { velocities, weights: velocities.map((c) => weights[moves(c)]) };
}

/** Σ sign × value, with no operation spent on a sign of 0. */
function signedSum(signs: readonly number[], values: readonly number[]): number {
  const terms = signs.flatMap((sign, index) =>
    sign === 0 ? [] : [sign > 0 ? values[index] : -values[index]],
  );
  return terms.length > 0 ? terms.reduce((sum, term) => sum + term) : 0;
}

/** The body's drag and lift after each step, and what they come to over the last quarter of the run. */
function coefficients(drag: readonly number[], lift: readonly number[], stepsPerTime: number): Figure[] {
  if (drag.length === 0) return [];
  const from = Math.floor(0.75 * drag.length);
  const [lateDrag, lateLift] = [drag.slice(from), lift.slice(from)];
  const mean = (values: number[]) => values.reduce((sum, value) => sum + value) / values.length;
  const peak = (values: number[]) => values.reduce((most, value) => Math.max(most, value));
  const level = mean(lateLift);
  const rises = [...lateLift.keys()].filter((step) => lateLift[step - 1] < level && lateLift[step] >= level);
  const sheds = rises.length > 2 && peak(lateLift) - level > 0.01 * mean(lateDrag);
  return [
    { name: 'mean drag coefficient', value: mean(lateDrag), unit: '' },
    { name: 'peak drag coefficient', value: peak(lateDrag), unit: '' },
    { name: 'peak lift coefficient', value: peak(lateLift.map(Math.abs)), unit: '' },
    ...(sheds
      ? [
          {
            name: 'Strouhal number',
            value: (stepsPerTime * (rises.length - 1)) / (rises.at(-1)! - rises[0]),
            unit: '',
          },
        ]
      : []),
  ];
}

function checkBodyFits(shape: readonly number[], diameter: number): void {
  const centre = CENTRE * shape[0];
  if (diameter >= 2 * centre)
    throw new HaloclineError(
      `A body ${diameter} cells across would block the inlet of ${shape.join('x')}. Set diameter below ${Math.floor(2 * centre)}, or make axis 0 longer.`,
    );
  if (shape.at(-1)! < centre + diameter / 2)
    throw new HaloclineError(
      `The flow runs along the last axis, which is too short for the body in ${shape.join('x')}. Make it the longest, as in 82x440.`,
    );
}

export default defineApp({
  name: 'lbm',
  summary: 'Lattice Boltzmann flow past a cylinder, a sphere or your own mask, with its drag',
  size: [82, 440] as readonly number[],
  axes: [2, 3],
  steps: 40_000,
  parameters: {
    reynolds: { description: 'Reynolds number, from speed and diameter', unit: '', default: 100, above: 0 },
    speed: { description: 'Mean speed at the inlet', unit: 'cells/step', default: 0.05, above: 0, max: 0.15 },
    diameter: {
      description: 'Size of the body; auto is 10/41 of axis 0',
      unit: 'cells',
      default: 'auto',
      above: 0,
    },
    time: {
      description: 'Length of the run, which sets the steps',
      unit: 'diameter/speed',
      default: 100,
      above: 0,
    },
    sides: { description: 'What lies along the channel', default: 'walls', choices: ['walls', 'periodic'] },
    precision: precision('f32'),
  },
  inputs: { mask: { kind: 'field', description: 'The body: 0 for fluid, and 1 to 255 for solid' } },

  build({ shape, settings, supplied }) {
    const { reynolds, speed, sides, precision: type } = settings;
    const diameter = settings.diameter === 'auto' ? DIAMETER * shape[0] : settings.diameter;
    const viscosity = (speed * diameter) / reynolds;
    const { velocities, weights } = latticeOf(shape.length);
    const across = [...shape.keys()].slice(0, -1);
    // A start that lasts one and a half periods of the channel's deepest note does not ring it.
    const ramp = 1.5 * 4 * Math.sqrt(3) * shape[across.length];

    const periodic = sides === 'periodic';
    const channel = volume({
      shape,
      fields: {
        f: {
          type,
          components: velocities.length,
          boundary: [...across.map(() => (periodic ? sides : 'edge')), 'edge'],
        },
        mask: {
          type: 'u8',
          boundary: [
            ...across.map(() => (periodic ? sides : { fixed: WALL })),
            { low: { fixed: WALL }, high: 'edge' },
          ],
        },
        speed: type,
        pressure: type,
        velocity: { type, components: shape.length },
        /** Each cell's part in the drag and the lift. */
        push: { type, components: 2 },
        profile: { type, axes: across },
        inflow: { type, axes: [] },
        force: { type, axes: [], components: 2 },
      },
      boundary: 'edge',
    });
    let lbm = stencil(channel, {
      params: { omega: 1 / (3 * viscosity + 0.5), meanSpeed: speed, radius: diameter / 2, ramp },
      constants: { velocities, weights, across, periodic, CENTRE, signedSum, here },
    })
      .init((_, { across, periodic }, at) => {
        const parabola = (share: number) => (periodic ? 1 : 6 * share * (1 - share));
        return {
          profile: across.reduce((all, axis) => all * parabola((at.index[axis] + 0.5) / at.shape[axis]), 1),
        };
      })
      .apply((_, { meanSpeed, ramp }, at) => ({
        inflow: meanSpeed * Math.sin(0.5 * Math.PI * Math.min(1, (at.step + 1) / ramp)) ** 2,
      }))
      .apply(({ f, mask, profile, inflow }, { velocities, weights, across, omega, signedSum, here }, at) => {
        const x = across.length;
        const entering = at.index[x] === 0 ? inflow() * profile(...across.map(() => 0)) : 0;
        // Each population comes from the cell behind it, or bounces back from a solid there. The inlet is a moving wall.
        const behind = velocities.map((c) => c.map((by) => -by));
        const bounced = velocities.map((_, q) => here(f[velocities.length - 1 - q], at));
        const arrived = velocities.map((c, q) => {
          if (mask(...behind[q]) === 0) return f[q](...behind[q]);
          return c[x] > 0 ? bounced[q] + 6 * weights[q] * entering : bounced[q];
        });
        const offBody = bounced.map((value, q) => (mask(...behind[q]) === 1 ? value : 0));
        const momentum = (values: number[], axis: number) =>
          signedSum(
            velocities.map((c) => c[axis]),
            values,
          );
        const density = arrived.reduce((sum, value) => sum + value);
        const u = at.shape.map((_, axis) => momentum(arrived, axis));
        const squared = u.map((value) => value * value).reduce((sum, value) => sum + value);
        // The outlet gives up its excess density, which holds the pressure there at 0.
        const resting = omega * (density - 1.5 * squared) - (at.index[x] === at.shape[x] - 1 ? density : 0);
        const fluid = (value: number) => (here(mask, at) === 0 ? value : 0);
        return {
          f: velocities.map((c, q) => {
            const cu = signedSum(c, u);
            return fluid((1 - omega) * arrived[q] + weights[q] * (resting + omega * cu * (3 + 4.5 * cu)));
          }),
          speed: fluid(Math.sqrt(squared)),
          pressure: fluid(density / 3),
          velocity: u.map(fluid),
          push: [x, 0].map((axis) => -2 * momentum(offBody, axis)),
        };
      })
      .reduceInto('force', 'sum', ({ push }, { here }, at) => push.map((part) => here(part, at)));

    lbm = supplied.has('mask')
      ? lbm.init(({ mask }, { here }, at) => ({ mask: here(mask, at) !== 0 }))
      : lbm.init((_, { radius, CENTRE }, at) => {
          const centre = at.shape.map((cells, axis) =>
            axis === 0 || axis === at.shape.length - 1 ? CENTRE * at.shape[0] : cells / 2,
          );
          return {
            mask:
              centre.reduce((sum, middle, axis) => sum + (at.index[axis] + 0.5 - middle) ** 2, 0) <
              radius ** 2,
          };
        });
    if (!supplied.has('mask') && shape[0] > 1) checkBodyFits(shape, diameter);

    const area = shape.length === 2 ? diameter : (Math.PI / 4) * diameter ** 2;
    const stepsPerTime = diameter / speed;
    const scaled = (record: { shape: number[]; get(row: number, column: number): number }) =>
      Array.from({ length: record.shape[0] }, (_, row) => record.get(row, 0) / (0.5 * speed ** 2 * area));
    return {
      stencil: lbm.receiver('drag', 'force[0]', []).receiver('lift', 'force[1]', []),
      steps: Math.ceil(settings.time * stepsPerTime - 1e-6),
      warnings:
        reynolds / diameter > SAFE_CELL_REYNOLDS
          ? [
              `A body ${diameter.toPrecision(3)} cells across is too coarse for a Reynolds number of ${reynolds}, and the run may blow up. Use a larger size.`,
            ]
          : [],
      spacing: shape.map(() => 1),
      results: [
        { field: 'speed', unit: 'cells/step' },
        { field: 'pressure', unit: '' },
      ],
      series: ({ records }) =>
        ['drag', 'lift'].map((name) => {
          const values = scaled(records[name]);
          const times = values.map((_, row) => (channel.step - values.length + row + 1) / stepsPerTime);
          return {
            name: `${name} coefficient`,
            unit: '',
            values,
            against: { name: 'time', unit: 'diameter/speed', values: times },
          };
        }),
      report: ({ records }) => [
        { name: 'time', value: channel.step / stepsPerTime, unit: 'diameter/speed' },
        ...coefficients(scaled(records.drag), scaled(records.lift), stepsPerTime),
      ],
    };
  },
});
