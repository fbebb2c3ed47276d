import { load, shapeOfFile, volume } from 'halocline';
import { summaryOfFile } from '../../src/io/summary.js';
import { fixture, scratchFolder } from './scratch.js';

const file = scratchFolder();

async function read(text) {
  const path = file('grid.txt', text);
  const { u } = volume({ shape: await shapeOfFile(path), fields: { u: 'f64' }, boundary: 'edge' }).fields;
  const warnings = [];
  await load(u, path, { onWarning: (message) => warnings.push(message) });
  return { shape: u.shape, values: [...u.data], warnings };
}

test.each([
  ['exponents with D', '1.0D0 2.5d-1\n3D2 0.4-100', [1, 0.25, 300, 0.4e-100]],
  ['counts of repeats', '2*0.5\n1.0 1*2.0', [0.5, 0.5, 1, 2]],
  ['repeats between commas', ' 2*0.5E+00\n1.0, 2.0', [0.5, 0.5, 1, 2]],
  ['touching negatives', ' -1.0-2.0\n 3.0 4.0', [-1, -2, 3, 4]],
  ['touching exponents', '-0.1E+01-0.2E-01\n 0.3E+01-0.4E+01', [-1, -0.02, 3, -4]],
  ['touching whole numbers', '-100-200\n   3   4', [-100, -200, 3, 4]],
  ["R's write.table", '"V1" "V2"\n"1" 1.5 2.5\n"2" 3.5 4.5', [1.5, 2.5, 3.5, 4.5]],
  ["R's named rows", '"x" "y"\n"top" 1 2\n"bottom" 3 4', [1, 2, 3, 4]],
  ["R's rows with no header", '"1" 5 6\n"2" 7 8', [5, 6, 7, 8]],
  ["R's table with no quotes", 'V1 V2\n1 5 6\n2 7 8', [5, 6, 7, 8]],
  ["R's write.csv2", '"";"a";"b"\n"1";1,5;2\n"2";3;4', [1.5, 2, 3, 4]],
  ['a date, rules and names', '2024-01-05\n*****\nx y\n--- ---\n5 6\n7 8', [5, 6, 7, 8]],
  ['a ramp', '0,1\n2,3', [0, 1, 2, 3]],
  ['a mask', '0,1\n1,0', [0, 1, 1, 0]],
])('%s are read', async (_, text, values) => {
  expect(await read(text)).toEqual({ shape: [2, 2], values, warnings: [] });
});

test.each([
  ['******** ********\n1.5 2.5\n3.5 4.5', /line 1, column 1: '\*+' is not/],
  ['x y\n******** ********\n1.5 2.5', /line 2, column 1/],
  ['1.0********\n1.5 2.5', /line 1, column 1/],
  ['100.000200.000\n1.5 2.5', /line 1, column 1/],
  ['####,####\n1.5,2.5', /line 1, column 1/],
  ['1.5 2.5\n#### ####', /line 2, column 1/],
  ['-- --\n1.5 2.5', /line 1, column 1/],
  ['1.5,2.5\n,\n3.5,4.5', /line 2: every cell is empty/],
  ['1.5\n""\n3.5', /line 2: every cell is empty/],
  ['1.5\t2.5\n\t\n3.5\t4.5', /line 2: every cell is empty/],
  ['999999999999*0.0', /line 1: the grid is too large/],
])('%j is refused', async (text, message) => {
  await expect(read(text)).rejects.toThrow(message);
});

test.each([
  ['0,1.5,2.25\n1,4.5,5.5', [2, 3], /line 1: column 1 .* row labels/],
  ['y,a,b\n0,1.5,2.25\n1,4.5,5.5', [2, 3], /line 2: column 1 .* row labels/],
  ['1,7,3\n2,4,4\n3,9,0', [3, 3], /line 1: column 1 .* row labels/],
  ['0\n1.5\n4.5', [3], /line 1: .* column numbers/],
  ['0,1\n1.5,2.25\n4.5,5.5', [3, 2], /line 1: .* column numbers/],
  ['0,1,2\n7,3,9', [2, 3], /line 1: .* column numbers/],
  ['a,b\n,\n1.5,2.5\n3.5,4.5', [2, 2], /line 2: this row of empty cells/],
  ['1.5,2.5\n3.5,4.5\n,\n', [2, 2], /line 3: this row of empty cells/],
  ['****************\n1.5 2.5\n3.5 4.5', [2, 2], /line 1: .* too wide/],
])('%j is read with a warning', async (text, shape, message) => {
  expect(await read(text)).toMatchObject({ shape, warnings: [expect.stringMatching(message)] });
});

test('a summary has the range of the finite values, and the labels', async () => {
  const summary = await summaryOfFile(file('a.csv', '3,nan,-2\n7,inf,300'));
  expect(summary).toEqual({ lowest: -2, highest: 300, labels: [3, 7] });
  expect(await summaryOfFile(fixture('ramp-fortran.npy'))).toEqual({
    lowest: 0,
    highest: 23,
    labels: [...Array(24).keys()],
  });
});
