/** Whatever else a run does, a solver ends with the bits that it has on one undisturbed tile. */
import { readFileSync } from 'node:fs';
import * as halocline from 'halocline';
import { Stepper } from '../../../src/runtime/stepper.js';
import { scratchFolder } from '../../io/scratch.js';
import { workersOf } from '../recovery/processes.js';
import { implicitOn, multigridOn, outcomeOf } from './samples.js';

const { run, start, stencil } = halocline;
const scratch = scratchFolder();
const ONE = { devices: ['cpu:wasm'], threads: 1 };
const THREE = { devices: Array(3).fill('cpu:wasm'), threads: 1, tiles: [3, 2] };

async function multigrid(options, shape?) {
  const { cycling, volumes } = multigridOn(halocline, { shape });
  const result = await run(cycling, { steps: 6, plan: ONE, ...options });
  return { result, outcome: outcomeOf(volumes, result) };
}

describe('multigrid', () => {
  let expected;
  beforeAll(async () => void (expected = (await multigrid({})).outcome));

  test('converges', () => expect(expected.values.left).toBeLessThan(1e-3));

  test('while the cuts move', async () => {
    const { cycling, volumes } = multigridOn(halocline);
    const stepper = await Stepper.open(cycling, { plan: { ...THREE, haloDepth: 2 } });
    for (const rows of [[1, 2, 29], [15, 9, 8], undefined]) {
      for (let left = 2; left > 0;) left -= await stepper.advance(left, false);
      if (rows) await stepper.group.recut([rows, [rows[0], 24 - rows[0]]]);
    }
    const result = {
      values: await stepper.values(),
      loops: stepper.loops.reports,
      records: stepper.records(),
    };
    await stepper.close();
    expect(outcomeOf(volumes, result)).toEqual(expected);
  });

  test('resumed from a checkpoint under another plan, with a trace', async () => {
    const [checkpoint, trace] = [{ dir: scratch('checkpoints') }, scratch('trace.json')];
    await multigrid({ steps: 2, checkpoint, plan: THREE });
    const { result, outcome } = await multigrid({ checkpoint: { ...checkpoint, resume: true }, trace });
    expect(result.resumedFrom).toBe(2);
    expect({ ...outcome, loops: [] }).toEqual({ ...expected, loops: [] });
    expect(
      JSON.parse(readFileSync(trace, 'utf8')).traceEvents.filter(({ name }) => name === 'compute').length,
    ).toBeGreaterThan(4);
  });

  test('holds its coarse volumes too', async () => {
    const { cycling, volumes } = multigridOn(halocline);
    const session = await start(cycling, { plan: ONE });
    const other = stencil(volumes[1]).apply(() => ({ x: 1 }));
    await expect(run(other, { steps: 1 })).rejects.toThrow(/already on the devices/);
    await session.close();
  });
});

test('streamed through a device that cannot hold it', async () => {
  const shape = [512, 6];
  const { result, outcome } = await multigrid({ steps: 2, plan: { ...ONE, memory: 60_000 } }, shape);
  expect(result.plan.placement.length).toBeGreaterThan(1);
  expect(outcome).toEqual((await multigrid({ steps: 2 }, shape)).outcome);
});

test('after a device is lost in the middle of a step, with each until asked once', async () => {
  async function solve(devices, strikeAt) {
    const [asked, warnings] = [[], []];
    const until = ({ left }) => {
      if (asked.push(left) === strikeAt) process.kill(workersOf(process.pid).at(-1), 'SIGKILL');
      return asked.length % 4 === 0;
    };
    const implicit = implicitOn(halocline, { until });
    const result = await run(implicit, {
      steps: 3,
      every: 1,
      onProgress() {},
      plan: { devices },
      onWarning: (text) => warnings.push(text),
    });
    return { outcome: { ...outcomeOf([implicit.volume], result), asked }, warnings };
  }
  const lost = await solve(['soft-gpu', 'soft-gpu'], 6);
  expect(lost.warnings).toEqual([expect.stringContaining('carrying on with soft-gpu')]);
  expect(lost.outcome).toEqual((await solve(['soft-gpu'])).outcome);
});

test('streamed, with sources and receivers around an inner loop that counts its own steps', async () => {
  async function ripple(plan) {
    const strip = halocline.volume({ shape: [2048, 4], fields: { u: 'f32' }, boundary: 'edge' });
    const smooth = stencil(strip).apply(({ u }, _, at) => ({ u: 0.5 * (u(-1, 0) + u(1, 0)) + at.step }));
    const rippling = stencil(strip)
      .repeat(smooth, { steps: 21 })
      .source('u', [1024, 1], (step) => 1000 + step)
      .receiver('near', 'u', [1021, 1]);
    return outcomeOf([strip], await run(rippling, { steps: 5, plan }));
  }
  expect(await ripple({ ...ONE, memory: 40_000, haloDepth: 2 })).toEqual(await ripple(ONE));
});
