/**
 * ∂²u/∂t² + η ∂u/∂t = c² ∇²u + source, eighth order in space and second in time. Axis 0 is depth.
 * η is zero except in a layer along the faces, which absorbs the waves that reach it.
 */
import { HaloclineError, stencil, volume } from 'halocline';
import { defineApp, type Reductions } from './app.js';
import { cubeSide, stableStep, timeStep } from './parameters.js';
import { guard, withFields } from './rounding.js';

/** The second derivative's weights, from the middle outwards. */
const WEIGHTS = [-205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560];
/** The Laplacian's largest eigenvalue times h², which belongs to a checkerboard. */
const LARGEST_EIGENVALUE = 3 * WEIGHTS.reduce((sum, weight, d) => sum + Math.abs(weight) * (d ? 2 : 1), 0);
/** What is left of a wave that has crossed the layer twice. A stronger layer reflects more than it saves. */
const ECHO = 0.005;
/** In a step shorter than this share of a period, `u − old` keeps too few digits. */
const SHORT_STEP = 0.002;

/** A Ricker wavelet that peaks at 1 after 1.2 periods. */
function ricker(periods: number): number {
  const phase = (Math.PI * (periods - 1.2)) ** 2;
  return (1 - 2 * phase) * Math.exp(-phase);
}

const share = (description: string, value: number) =>
  ({
    description: `${description}, as a share of the side`,
    unit: '',
    default: value,
    min: 0,
    max: 1,
  }) as const;

export default defineApp({
  name: 'wave',
  summary: '3D acoustic waves from a point source, over a dome of faster rock',
  size: [128, 128, 160],
  steps: 230,
  parameters: {
    spacing: { description: 'Distance between cells', unit: 'm', default: 10, above: 0, setsSpacing: true },
    slow: {
      description: 'Speed of sound above the dome, and at the source',
      unit: 'm/s',
      default: 1500,
      above: 0,
    },
    fast: { description: 'Speed of sound in the dome', unit: 'm/s', default: 2500, above: 0 },
    frequency: { description: 'Peak frequency of the Ricker wavelet', unit: 'Hz', default: 15, above: 0 },
    amplitude: { description: 'Peak pressure 1 m from the source', unit: 'Pa', default: 1000 },
    sourceZ: share('Place of the source on axis 0', 0.4),
    sourceY: share('Place of the source on axis 1', 0.5),
    sourceX: share('Place of the source on axis 2', 0.45),
    receivers: {
      description: 'Receivers in a line along axis 2',
      unit: '',
      default: 32,
      min: 0,
      max: 4096,
      whole: true,
    },
    receiverZ: share('Place of the receivers on axis 0', 0.2),
    layer: {
      description: 'Width of the absorbing layer, at most a quarter of a side',
      unit: 'cells',
      default: 20,
      min: 0,
      whole: true,
    },
    dt: { ...timeStep, description: 'Time step; auto is 90% of the largest stable one for slow and fast' },
  },
  inputs: {
    c: { kind: 'field', description: 'Speed of sound, in m/s' },
    u: { kind: 'field', description: 'Pressure at the start, in Pa, released from rest' },
  },

  build(scene) {
    const { shape, settings, supplied } = scene;
    const h = cubeSide(scene, 'spacing') ?? settings.spacing;
    const { slow, fast, frequency, amplitude, receivers } = settings;
    const limit = (speed: number) => (2 * h) / (speed * Math.sqrt(LARGEST_EIGENVALUE));
    // The speeds in a user's model are known only once it is on the devices.
    const dt =
      supplied.has('c') && settings.dt !== 'auto'
        ? settings.dt
        : stableStep(settings.dt, limit(Math.max(slow, fast)));
    const checkSpeeds = ({ slowest, fastest }: Reductions) => {
      if (!(slowest > 0 && fastest < Infinity)) {
        throw new HaloclineError(`c runs from ${slowest} to ${fastest} m/s. It must be finite and above 0.`);
      }
      stableStep(dt, limit(fastest));
    };

    const isShort = dt * frequency < SHORT_STEP || dt < 0.05 * limit(Math.max(slow, fast));
    const { guarded, warnings } = guard(scene, isShort);

    const layers = shape.map((cells) => Math.min(settings.layer, Math.floor(cells / 4)));
    const laplacian = (u: (z: number, y: number, x: number) => number, weights: number[]) => {
      let sum = 3 * weights[0] * u(0, 0, 0);
      for (let d = 1; d <= 4; d++) {
        sum += weights[d] * (u(-d, 0, 0) + u(d, 0, 0) + u(0, -d, 0) + u(0, d, 0) + u(0, 0, -d) + u(0, 0, d));
      }
      return sum;
    };

    const earth = volume({
      shape,
      fields: withFields({ u: 'f32', old: 'f32', c: 'f32', damping: 'f32' }, guarded, { change: 'f32' }),
      boundary: { fixed: 0 },
    });
    let wave = stencil(earth, {
      params: { dtPerH: dt / h, slow, fast },
      constants: { laplacian, WEIGHTS, ECHO, layers, guarded },
    })
      .apply(({ u, old, c, damping, ...extra }, { dtPerH, laplacian, WEIGHTS, guarded }) => {
        const push = (c(0, 0, 0) * dtPerH) ** 2 * laplacian(u, WEIGHTS);
        if (guarded) {
          const last = extra.change(0, 0, 0);
          const change = last + (push - 2 * damping(0, 0, 0) * last) / (1 + damping(0, 0, 0));
          return { u: u(0, 0, 0) + change, old: u(0, 0, 0), change };
        }
        return {
          u: old(0, 0, 0) + (2 * (u(0, 0, 0) - old(0, 0, 0)) + push) / (1 + damping(0, 0, 0)),
          old: u(0, 0, 0),
        };
      })
      .reduce('loudest', 'max', ({ u }) => Math.abs(u(0, 0, 0)))
      .reduce('slowest', 'min', ({ c }) => c(0, 0, 0))
      .reduce('fastest', 'max', ({ c }) => c(0, 0, 0));

    if (!supplied.has('c')) {
      wave = wave.init((_, { slow, fast }, at) => {
        const position = (axis: number) => (at.index[axis] + 0.5) / at.shape[axis];
        const top = 0.7 - 0.14 * Math.exp(-((position(1) - 0.5) ** 2 + (position(2) - 0.58) ** 2) / 0.2 ** 2);
        return { c: position(0) < top ? slow : fast };
      });
    }
    wave = wave.init(({ u, c }, { dtPerH, laplacian, WEIGHTS, ECHO, layers }, at) => {
      // η grows with the square of the depth into the layer, and `damping` is η dt / 2.
      const strength = (axis: number) => {
        const width = Math.max(1, layers[axis]);
        const depth = layers[axis] - Math.min(at.index[axis], at.shape[axis] - 1 - at.index[axis]);
        return ((3 * -Math.log(ECHO)) / width) * (Math.max(0, depth) / width) ** 2;
      };
      const courant = c(0, 0, 0) * dtPerH;
      return {
        damping: 0.5 * courant * (strength(0) + strength(1) + strength(2)),
        old: u(0, 0, 0) + 0.5 * courant ** 2 * laplacian(u, WEIGHTS),
      };
    });
    if (guarded) {
      wave = wave.init(({ u, c }, { dtPerH, laplacian, WEIGHTS }) => ({
        change: -0.5 * (c(0, 0, 0) * dtPerH) ** 2 * laplacian(u, WEIGHTS),
      }));
    }

    // In a uniform medium this gives u = amplitude × ricker(t − r/c) / r.
    const source = [settings.sourceZ, settings.sourceY, settings.sourceX].map(
      (part, axis) => part * (shape[axis] - 1),
    );
    const kick = (4 * Math.PI * amplitude * (slow * dt) ** 2) / h ** 3;
    const signal = (step: number) => kick * ricker(step * dt * frequency);
    wave = wave.source('u', [source], signal);
    if (guarded) wave = wave.source('change', [source], signal);

    // The line passes over the source, and spans the part of the volume that does not absorb.
    const line = Array.from({ length: receivers }, (_, index) => [
      settings.receiverZ * (shape[0] - 1),
      source[1],
      layers[2] + ((index + 0.5) / receivers) * (shape[2] - 1 - 2 * layers[2]),
    ]);

    const distances = line.map((position) => Math.abs(position[2] - source[2]));
    const nearest = distances.indexOf(Math.min(...distances));

    return {
      stencil: receivers > 0 ? wave.receiver('traces', 'u', line) : wave,
      warnings,
      check: supplied.has('c') ? checkSpeeds : undefined,
      spacing: [h, h, h],
      lengthUnit: 'm',
      through: supplied.has('u') ? undefined : source.map(Math.round),
      series: ({ records: { traces } }) => {
        if (!traces) return [];
        const [steps] = traces.shape;
        const over = (value: (row: number) => number) =>
          Array.from({ length: steps }, (_, row) => value(row));
        const against = {
          name: 'time',
          unit: 's',
          values: over((row) => (earth.step - steps + row + 1) * dt),
        };
        return [
          {
            name: 'pressure over the source',
            unit: 'Pa',
            values: over((row) => traces.get(row, nearest)),
            against,
          },
        ];
      },
      results: [
        { field: 'u', unit: 'Pa' },
        { field: 'c', unit: 'm/s' },
      ],
      report: ({ values }) => [
        { name: 'time', value: earth.step * dt, unit: 's' },
        { name: 'time step', value: dt, unit: 's' },
        { name: 'peak pressure', value: values.loudest, unit: 'Pa' },
        { name: 'cells in the shortest wavelength', value: values.slowest / (2.5 * frequency * h), unit: '' },
      ],
    };
  },
});
