/** What it costs to survive: checkpoints, snapshots, a slow device and too little memory. */
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runWith } from '../../dist/src/runtime/run.js';
import { Stepper } from '../../dist/src/runtime/stepper.js';
import { cellsOf, checkSame, nameOfShape, race, withStencil } from '../harness.js';
import { problems } from '../problems.js';

const STEPS = 64;
const heatOn = async (shape) => (await problems.heat(shape)).stencil;
const secondsSince = (start) => (performance.now() - start) / 1000;

/** All the time between two stops of a run that is not stepping goes on its checkpoint. */
async function checkpointCost(shape) {
  // The system's temporary folder may be in memory.
  const results = fileURLToPath(new URL('../results/', import.meta.url));
  mkdirSync(results, { recursive: true });
  const dir = mkdtempSync(join(results, 'checkpoints-'));
  const idle = [];
  const onProgress = ({ values, seconds }) => values && idle.push(secondsSince(0) - seconds);
  const options = { steps: 8 * STEPS, every: STEPS, plan: { devices: 'cpu' }, onProgress };
  try {
    await runWith(await heatOn(shape), { ...options, checkpoint: { dir, every: STEPS } }, {});
  } finally {
    rmSync(dir, { recursive: true });
  }
  const seconds = idle.slice(1).map((total, index) => total - idle[index]);
  return { value: seconds.toSorted((a, b) => a - b)[seconds.length >> 1], baseline: 60, seconds };
}

/** Runs until it has taken `count` snapshots of its own accord. */
async function snapshotCost(shape, count) {
  const stop = new AbortController();
  const seconds = [];
  let [start, baseline] = [0, 0];
  const onStart = ({ fields }) => {
    const sync = fields.sync.bind(fields);
    start = performance.now();
    fields.sync = async () => {
      const before = performance.now();
      await sync();
      if (stop.signal.aborted) return;
      baseline = secondsSince(start);
      if (seconds.push(secondsSince(before)) === count) stop.abort();
    };
  };
  const options = { steps: Infinity, plan: { devices: 'soft-gpu' }, signal: stop.signal };
  await runWith(await heatOn(shape), options, { onStart });
  return { value: seconds.reduce((sum, each) => sum + each), baseline, seconds };
}

/** Two devices of one thread each, the second at half speed. One run starts from an even split and finds its own. */
async function balanced(shape, settlingSeconds) {
  const open = async (share, balance) => {
    const first = Math.round(share * shape[0]);
    const tileSizes = [[first, shape[0] - first], [shape[1]], [shape[2]]];
    const plan = { devices: ['cpu', 'cpu'], threads: 1, tileSizes, balance };
    const stepper = await Stepper.open(await heatOn(shape), { plan, faults: { slowdown: [1, 2] } });
    const step = async (steps) => {
      for (let left = steps; left > 0;) left -= await stepper.advance(left, false);
    };
    return { stepper, step, cells: cellsOf(shape) };
  };
  const [ours, ideal] = [await open(1 / 2, true), await open(2 / 3, false)];
  try {
    for (const start = performance.now(); secondsSince(start) < settlingSeconds;) await ours.step(STEPS);
    return { ...(await race(ours, ideal, STEPS)), plan: ours.stepper.plan };
  } finally {
    await Promise.all([ours, ideal].map(({ stepper }) => stepper.close()));
  }
}

async function streamed(shape) {
  // The tiles have two f32 buffers.
  const memory = (8 * cellsOf(shape)) / 4;
  const [first, second] = [await heatOn(shape), await heatOn(shape)];
  const [field] = Object.keys(first.volume.fields);
  return withStencil(first, { devices: 'cpu', memory }, (ours) =>
    withStencil(second, { devices: 'cpu' }, async (resident) => {
      const check = async () => checkSame(field, await ours.read(field), await resident.read(field), 0);
      return { ...(await race(ours, resident, STEPS, check)), plan: ours.plan };
    }),
  );
}

export default ({ quick }) => {
  const [shape, gpuShape] = (quick ? [48, 16] : [256, 128]).map((side) => [side, side, side]);
  const heat = `heat ${nameOfShape(shape)}`;
  return [
    {
      name: `one checkpoint, ${heat}`,
      unit: 's',
      against: 'the minute between two',
      atMost: 0.05,
      measure: () => checkpointCost(shape),
    },
    {
      name: `snapshots from soft-gpu, heat ${nameOfShape(gpuShape)}`,
      unit: 's',
      against: 'the whole run',
      atMost: 0.02,
      measure: () => snapshotCost(gpuShape, quick ? 1 : 5),
    },
    {
      name: `one device at half speed, ${heat}`,
      against: 'a fixed 2:1 split',
      atLeast: 0.9,
      measure: () => balanced(shape, quick ? 0 : 8),
    },
    { name: `streamed, cap at a quarter, ${heat}`, against: 'no cap', measure: () => streamed(shape) },
  ];
};
