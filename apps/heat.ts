/** ∂T/∂t = α ∇²T, by forward Euler on the 7-point Laplacian. */
import { type Field, stencil, volume } from 'halocline';
import { defineApp, type Reductions } from './app.js';
import { cubeSide, stableStep, timeStep } from './parameters.js';
import { addCarrying, guard, withFields } from './rounding.js';

/** Rounding costs a smooth mode about 0.05% at 128³, and this many times that is still harmless. */
const HARMLESS = 8;

const around = (T: Field<3>) =>
  T(-1, 0, 0) + T(1, 0, 0) + T(0, -1, 0) + T(0, 1, 0) + T(0, 0, -1) + T(0, 0, 1);

/** The temperature at the start, at a cell's `index` in a block of this `shape`. */
function ringAndBall(
  index: readonly number[],
  shape: readonly number[],
  ring: number,
  ball: number,
  rest: number,
) {
  const [z, y, x] = [0, 1, 2].map((axis) => (index[axis] + 0.5) / shape[axis] - 0.5);
  if (Math.hypot(Math.hypot(x, y) - 0.3, z) < 0.08) return ring;
  return Math.hypot(x, y, z) < 0.14 ? ball : rest;
}

export default defineApp({
  name: 'heat',
  summary: '3D diffusion: a hot ring and a cold ball in a block of metal',
  size: [128, 128, 128],
  steps: 200,
  parameters: {
    length: {
      description: 'Longest side of the block',
      unit: 'm',
      default: 0.1,
      above: 0,
      setsSpacing: true,
    },
    diffusivity: { description: 'Thermal diffusivity', unit: 'm²/s', default: 1.1e-4, above: 0 },
    ambient: { description: 'Temperature of the block and its walls', unit: '°C', default: 20 },
    hot: { description: 'Temperature of the ring at the start', unit: '°C', default: 300 },
    cold: { description: 'Temperature of the ball at the start', unit: '°C', default: -100 },
    walls: { description: 'What the walls do', default: 'ambient', choices: ['ambient', 'insulated'] },
    dt: timeStep,
  },
  inputs: { T: { kind: 'field', description: 'Temperature at the start, in °C', summarise: true } },

  build(scene) {
    const { shape, settings, supplied, summaries } = scene;
    const { length, diffusivity, ambient, hot, cold, walls } = settings;
    // A wall at a fixed temperature lies a whole cell outside the block, and an insulated one half a cell.
    const h = cubeSide(scene, 'length') ?? length / (Math.max(...shape) + (walls === 'ambient' ? 1 : 0));
    const limit = h ** 2 / (6 * diffusivity);
    const dt = stableStep(settings.dt, limit);
    const r = (diffusivity * dt) / h ** 2;

    // Rounding matters more as the differences in T shrink beside T itself, and as the steps get shorter.
    const start = supplied.has('T')
      ? [summaries?.T?.lowest ?? 0, summaries?.T?.highest ?? 0]
      : [hot, cold, ambient];
    const extremes = walls === 'ambient' ? [...start, ambient] : start;
    const contrast = Math.max(...extremes) - Math.min(...extremes);
    const level = supplied.has('T') && walls === 'insulated' ? Math.fround(start[0]) : ambient;
    const offset = contrast > 0 ? Math.max(1, Math.abs(level) / contrast) : 1;
    const { guarded, warnings } = guard(scene, offset * (limit / dt) > HARMLESS);

    const sides = (fixed: number) => (walls === 'ambient' ? { fixed } : 'symmetric');
    const block = volume({
      shape,
      fields: withFields({ T: 'f32' }, guarded, {
        excess: { type: 'f32', boundary: sides(0) },
        carry: 'f32',
      }),
      boundary: sides(ambient),
    });
    const excesses = [hot - level, cold - level];
    let heat = stencil(block, {
      params: { r, ambient, hot, cold },
      constants: { around, ringAndBall, addCarrying, level, excesses },
    });

    if (!supplied.has('T')) {
      heat = heat.init((_, { ringAndBall, ambient, hot, cold }, at) => ({
        T: ringAndBall(at.index, at.shape, hot, cold, ambient),
      }));
    }
    if (guarded) {
      // The excess over `level` has all of f32's digits, and the carry keeps the shortest steps.
      heat = supplied.has('T')
        ? heat.init(({ T }, { level }) => ({ excess: T(0, 0, 0) - level }))
        : heat.init((_, { ringAndBall, excesses }, at) => ({
            excess: ringAndBall(at.index, at.shape, excesses[0], excesses[1], 0),
          }));
      heat = heat.apply(({ excess, carry }, { r, around, addCarrying, level }) => {
        const here = excess(0, 0, 0);
        const [next, left] = addCarrying(
          here,
          carry(0, 0, 0),
          r * around((i, j, k) => excess(i, j, k) - here),
        );
        return { T: level + next, excess: next, carry: left };
      });
    } else {
      heat = heat.apply(({ T }, { r, around }) => ({ T: T(0, 0, 0) + r * (around(T) - 6 * T(0, 0, 0)) }));
    }

    const measured = heat
      .reduce('highest', 'max', ({ T }) => T(0, 0, 0))
      .reduce('lowest', 'min', ({ T }) => T(0, 0, 0))
      .reduce('total', 'sum', ({ T }) => T(0, 0, 0));
    const withExcess = () =>
      measured
        .reduce('highestExcess', 'max', ({ excess }) => excess(0, 0, 0))
        .reduce('lowestExcess', 'min', ({ excess }) => excess(0, 0, 0))
        .reduce('totalExcess', 'sum', ({ excess }) => excess(0, 0, 0));
    const temperature = (values: Reductions, name: string, cells = 1) =>
      guarded ? level + values[`${name}Excess`] / cells : values[name] / cells;
    return {
      stencil: guarded ? withExcess() : measured,
      warnings,
      spacing: [h, h, h],
      lengthUnit: 'm',
      results: [{ field: 'T', unit: '°C' }],
      report: ({ values }) => [
        { name: 'time', value: block.step * dt, unit: 's' },
        { name: 'highest temperature', value: temperature(values, 'highest'), unit: '°C' },
        {
          name: 'mean temperature',
          value: temperature(values, 'total', shape[0] * shape[1] * shape[2]),
          unit: '°C',
        },
        { name: 'lowest temperature', value: temperature(values, 'lowest'), unit: '°C' },
      ],
    };
  },
});
