import { run, stencil, tune, volume } from '../../src/index.js';
import { scratchFolder } from '../io/scratch.js';
import { oracle } from '../support/oracle.js';

const scratch = scratchFolder();
beforeAll(() => void (process.env.XDG_CACHE_HOME = scratch('cache')));

const grid = (side) =>
  volume({ shape: [side, side], fields: { u: 'f32', top: { type: 'f32', axes: [] } }, boundary: 'edge' });
const smooth = (on) =>
  stencil(on).apply(({ u }) => ({ u: 0.25 * (u(-1, 0) + u(1, 0) + u(0, -1) + u(0, 1)) }));

/** A scalar, a coarser grid and a loop on it that stops by itself. */
function twoGrids(side) {
  const [fine, coarse] = [grid(side), grid(side / 2)];
  const settle = smooth(coarse).reduce('most', 'max', ({ u }) => u(0, 0));
  return smooth(fine)
    .reduceInto('top', 'max', ({ u }) => u(0, 0))
    .resample(coarse.fields.u, fine.fields.u, 'mean')
    .repeat(settle, { steps: 1000, until: ({ most }) => most < 1e3 })
    .resample(fine.fields.u, coarse.fields.u, 'nearest');
}

test('on a simulated machine, a small solver stays on one card and a large one spreads', async () => {
  const [small, large] = [
    await tune(twoGrids(64), { machine: 'x79' }),
    await tune(twoGrids(6000), { machine: 'x79' }),
  ];
  expect([small.plan.devices.length, large.plan.devices.length]).toEqual([1, 4]);
  expect(large.explanation).toContain('Times are for a step in which repeat 1 does 4 iterations.');
});

test('a solver is tuned whole on real workers, and its runs then take the plan', async () => {
  const solver = twoGrids(24);
  solver.volume.fields.u.data.forEach((_, cell, data) => (data[cell] = cell % 17));
  const { plan, explanation } = await tune(solver, { devices: ['cpu:wasm', 'cpu:wasm'], budget: 0.5 });
  expect(explanation.join()).not.toMatch(/output differed|NaN/);
  const expected = oracle(solver, 2).fields.u;
  expect((await run(solver, { steps: 2 })).plan).toEqual(plan);
  expect([...solver.volume.fields.u.data]).toEqual([...expected]);
});
