import { scratchFolder } from '../../io/scratch.js';
import { program, reportsOf, withMpi } from './launch.js';

const scratch = scratchFolder();
const solve = (ranks, plan, ...more) =>
  reportsOf(ranks, [program('solver-main.js'), JSON.stringify({ devices: 'cpu:wasm', ...plan }), ...more]);

withMpi('multigrid and conjugate gradients in one stencil', () => {
  let single;
  beforeAll(async () => void ([single] = await solve(0, { threads: 1 })));

  test('solve their equation', () => {
    const { x, b, rowSums } = single.cells;
    const [rows, columns] = [22, 13];
    for (let row = 0; row < rows; row++) {
      for (let column = 0; column < columns; column++) {
        const own = x[row * columns + column];
        const at = (i, j) => (i < 0 || i >= rows || j < 0 || j >= columns ? -own : x[i * columns + j]);
        const around = at(row - 1, column) + at(row + 1, column) + at(row, column - 1) + at(row, column + 1);
        expect(4 * own - around).toBeCloseTo(b[row * columns + column], 8);
      }
      expect(rowSums[row]).toBeCloseTo(
        x.slice(row * columns, (row + 1) * columns).reduce((sum, cell) => sum + cell),
        10,
      );
    }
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
    expect(resumed.cells).toEqual(single.cells);
  });
});
