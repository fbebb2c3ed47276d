/** What `overlap` and `split` gain over `bulk` on a link so slow that a swap takes as long as the core. */
import { stencil, volume } from '../../dist/src/index.js';
import { runWith } from '../../dist/src/runtime/run.js';
import { cellsOf, interleave, nameOfShape } from '../harness.js';

const DEPTH = 4;

function heatOn(shape) {
  return stencil(volume({ shape, fields: { u: 'f32' }, boundary: { fixed: 0 } }))
    .init((_fields, _values, at) => ({ u: 1 + (at.index[0] % 7) }))
    .apply(({ u }) => ({
      u:
        0.4 * u(0, 0, 0) +
        0.1 * (u(-1, 0, 0) + u(1, 0, 0) + u(0, -1, 0) + u(0, 1, 0) + u(0, 0, -1) + u(0, 0, 1)),
    }));
}

async function measure(shape, steps, schedule) {
  const heat = heatOn(shape);
  const seconds = async (schedule, faults) => {
    const plan = {
      devices: ['cpu', 'cpu'],
      threads: 1,
      tiles: [2, 1, 1],
      haloDepth: DEPTH,
      schedule,
      balance: false,
    };
    return (await runWith(heat, { steps, plan }, { faults })).seconds;
  };
  const [{ median }] = await interleave([() => seconds('bulk', {})]);
  const coreSeconds = (median / (steps / DEPTH)) * (1 - DEPTH / (shape[0] / 2));
  const link = { latencySeconds: 0, bytesPerSecond: (4 * DEPTH * shape[1] * shape[2]) / coreSeconds };
  const timings = await interleave([schedule, 'bulk'].map((each) => () => seconds(each, { link })));
  const [value, baseline] = timings.map((timing) => (cellsOf(shape) * steps) / timing.median / 1e9);
  return { value, baseline, steps, link, timings };
}

export default ({ quick }) => {
  const [shape, steps] = quick ? [[32, 32, 32], 16] : [[256, 256, 256], 128];
  return ['overlap', 'split'].map((schedule) => ({
    name: `${schedule} on a slowed link, heat ${nameOfShape(shape)}`,
    against: 'bulk',
    atLeast: schedule === 'overlap' ? 1.5 : undefined,
    measure: () => measure(shape, steps, schedule),
  }));
};
