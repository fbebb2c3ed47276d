/** What `overlap` and `split` gain over `bulk` when a swap is slowed until it takes as long as the core. */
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

async function measure({ shape, steps, schedule, faultsFor }) {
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
  const faults = faultsFor((4 * DEPTH * shape[1] * shape[2]) / coreSeconds);
  const timings = await interleave([schedule, 'bulk'].map((each) => () => seconds(each, faults)));
  const [value, baseline] = timings.map((timing) => (cellsOf(shape) * steps) / timing.median / 1e9);
  return { value, baseline, steps, faults, timings };
}

/** Each is given the rate at which a halo takes the core's whole time. */
const slowLink = (bytesPerSecond) => ({ link: { latencySeconds: 0, bytesPerSecond } });
const slowEnds = (rate) => ({ ...slowLink(2 * rate), upload: { bytesPerSecond: 2 * rate } });

export default ({ quick }) => {
  const sized = (shape, steps) => (quick ? { shape: [32, 32, 32], steps: 16 } : { shape, steps });
  const onSlowLink = { title: 'on a slowed link', faultsFor: slowLink, ...sized([256, 256, 256], 128) };
  const cases = [
    { ...onSlowLink, schedule: 'overlap', atLeast: 1.5 },
    { ...onSlowLink, schedule: 'split' },
    {
      title: "with sending and receiving each slowed to half the core's time",
      faultsFor: slowEnds,
      // A CPU notices a halo only every millisecond or two, so the core must be much longer than that.
      ...sized([1024, 256, 256], 64),
      schedule: 'overlap',
      atLeast: 1.7,
    },
  ];
  return cases.map((each) => ({
    name: `${each.schedule} ${each.title}, heat ${nameOfShape(each.shape)}`,
    against: 'bulk',
    atLeast: each.atLeast,
    measure: () => measure(each),
  }));
};
