import { scratchFolder } from '../../io/scratch.js';
import { program, reportsOf, withMpi } from './launch.js';

const scratch = scratchFolder();
const solve = (ranks, plan, ...more) =>
  reportsOf(ranks, [program('solver-main.js'), JSON.stringify({ devices: 'cpu:wasm', ...plan }), ...more]);

withMpi('whole solvers', () => {
  let single;
  beforeAll(async () => void ([single] = await solve(0, { threads: 1 })));

  test('converge, and sum over the axis that is cut', () => {
    expect(single.implicit.loops).toMatchObject([{ runs: 2, unconverged: 0 }]);
    expect(single.sums).toEqual([0, 15, 30, 45]);
  });

  test.each([
    [3, { threads: 1 }],
    [2, { threads: 2, tiles: [2, 3], schedule: 'overlap' }],
  ])('take the same iterations to the same bits on each of %i ranks, with %j', async (ranks, plan) => {
    const reports = await solve(ranks, plan);
    expect(reports).toEqual(Array.from({ length: ranks }, (_, rank) => ({ ...single, rank })));
  });

  test('resume without MPI from a checkpoint of two ranks', async () => {
    await solve(2, { threads: 1 }, scratch('saved'), '1');
    const [resumed] = await solve(0, { threads: 1 }, scratch('saved'), '2');
    expect(resumed.implicit.cells).toEqual(single.implicit.cells);
  });
});
