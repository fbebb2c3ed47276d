import { load, shapeOfFile } from 'halocline';
import ndarray from 'ndarray';
import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { builtProgram } from '../../src/system/built.js';
import { scratchFolder } from '../io/scratch.js';
import { halocline } from './command.js';

const file = scratchFolder();
const command = (line) => halocline(file(''), ...line.split(' '));

async function json(line) {
  const { code, stdout, stderr } = await command(`${line} --json`);
  if (code !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

async function cellsOf(name) {
  const shape = await shapeOfFile(file(name));
  const array = ndarray(new Float64Array(shape.reduce((a, b) => a * b)), shape);
  await load(array, file(name));
  return [...array.data];
}

/** Moves each row one cell to the left, and scales it. */
const SHIFT = `import { stencil, volume } from 'halocline';
console.log('logged by the file');
const gain: number = 1;
const plate = volume({ shape: [2, 3], fields: { u: 'f32', '../k': 'u8' }, boundary: 'periodic' });
export default stencil(plate, { params: { gain } })
  .apply(({ u }, { gain }) => ({ u: gain * u(0, 1) }))
  .reduce('total', 'sum', ({ u }) => u(0, 0))
  .reduce('ratio', 'max', ({ u }) => 1 / (0 * u(0, 0)))
  .receiver('corner', 'u', [0, 0]);`;

/** Counts steps, and looks on every fourth whether it has reached the goal. */
const COUNTER = `import { stencil, volume } from 'halocline';
import { defineApp } from 'halocline/app';
export default defineApp({
  name: 'counter', summary: 'Counts', size: [4], steps: 20, inputs: {},
  parameters: { goal: { description: 'Where to stop', unit: 'ticks', default: 99 } },
  build: ({ shape, settings }) => ({
    stencil: stencil(volume({ shape, fields: { n: 'i32' }, boundary: 'edge' }))
      .apply(({ n }) => ({ n: n(0) + 1 }))
      .reduce('most', 'max', ({ n }) => n(0)),
    every: 4, until: ({ most }) => most >= settings.goal,
    spacing: [1], results: [{ field: 'n', unit: '' }],
    report: ({ values }) => [{ name: 'count', value: values.most, unit: 'ticks' }],
  }),
});`;

beforeAll(() => {
  file('shift.ts', SHIFT);
  file('counter.ts', COUNTER);
  file('start.csv', '1,2,3\n4,5,6\n');
});

test('an app prints a summary, and nothing on standard error', async () => {
  const { code, stdout, stderr } = await command(
    'run heat --size 8x8x8 --steps 3 --devices cpu:wasm,cpu:wasm',
  );
  expect([code, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(
    /^heat: 8×8×8 cells, 3 steps in .*\n +rate .*cell\/s\n +plan .* tiles, halo depth \d+/,
  );
  expect(stdout.match(/cpu:wasm, \d+ threads? .* \d+%/g)).toHaveLength(2);
  expect(stdout).toMatch(/highest temperature +[\d.]+ °C/);
  expect(stdout).not.toContain('\x1b');
});

test("a user's file takes inputs, params and a plan, and its results are written", async () => {
  file('plan.json', '\ufeff{ "plan": { "tiles": [1, 2], "devices": ["gpu"], } } // as tune prints it');
  const result = await json(
    'run shift.ts --in u=start.csv --set gain=2 --steps 2 --plan plan.json --devices cpu:wasm --out a --trace a/t/trace.json',
  );
  expect(result).toMatchObject({
    steps: 2,
    values: { total: 84, ratio: 'Infinity' },
    records: { corner: [[4], [12]] },
    plan: { tiles: [1, 2], devices: ['cpu:wasm'] },
  });
  expect(await cellsOf('a/u.npy')).toEqual([12, 4, 8, 24, 16, 20]);
  expect(await cellsOf('a/records/corner.npy')).toEqual([4, 12]);
  expect(readdirSync(file('a')).sort()).toEqual([
    '..%2fk.npy',
    'records',
    'result.vti',
    't',
    'u.npy',
    'u.png',
  ]);
  expect(JSON.parse(readFileSync(file('a/t/trace.json'), 'utf8')).traceEvents).toContainEqual(
    expect.objectContaining({ name: 'compute' }),
  );
});

test.each([
  ['commonjs', 'mine.ts'],
  ['module', 'mine.ts'],
  ['module', 'mine.js'],
])('a file that imports another runs in a %s folder with no halocline: %s', async (type, name) => {
  mkdirSync(file(type), { recursive: true });
  file(`${type}/package.json`, JSON.stringify({ type }));
  file(`${type}/shift.ts`, SHIFT);
  file(`${type}/${name}`, "import 'halocline';\nexport { default } from './shift.js';");
  expect(await json(`run ${type}/${name} --in u=start.csv --devices cpu:wasm`)).toMatchObject({
    steps: 100,
    values: { total: 21 },
  });
});

test("an input sets an app's size", async () => {
  const { shape, steps } = await json('run sobel --in image=start.csv --steps 0 --devices cpu:wasm');
  expect([shape, steps]).toEqual([[2, 3], 0]);
});

test('frames hold their own steps, and do not change where a run stops', async () => {
  mkdirSync(file('b/frames'), { recursive: true });
  file('b/frames/series.pvd', '<DataSet timestep="1" file="from an earlier run"/>');
  const result = await json('run counter.ts --size 5 --set goal=10 --frames 4 --out b --devices cpu:wasm');
  expect(result).toMatchObject({
    shape: [5],
    steps: 12,
    converged: true,
    report: [{ name: 'count', value: 12 }],
  });
  const pictures = readdirSync(file('b/frames')).filter((name) => name.startsWith('n_'));
  expect(pictures).toEqual(['n_000005.png', 'n_000010.png', 'n_000012.png']);
  expect(
    readFileSync(file('b/frames/series_000005.vti')).includes(Buffer.from(new Int32Array(5).fill(5).buffer)),
  ).toBe(true);
  expect(readFileSync(file('b/frames/series.pvd'), 'utf8').match(/(?<=timestep=")\d+/g)).toEqual([
    '5',
    '10',
    '12',
  ]);
  expect(existsSync(file('b/n.gif'))).toBe(true);
});

test('a run needs no cache, even if it is sent where no folder can be made', async () => {
  const args = [builtProgram('cli'), ...'run life --size 8x8 --steps 1 --devices cpu:wasm'.split(' ')];
  const env = { ...process.env, XDG_CACHE_HOME: '/proc/none' };
  const { stdout } = await promisify(execFile)(process.execPath, args, { env, timeout: 120_000 });
  expect(stdout).toContain('8×8 cells, 1 step');
});

test('help and the lists', async () => {
  expect((await command('run counter.ts --help')).stdout).toMatch(
    /--frames[^]*goal=99 +ticks +Where to stop/,
  );
  expect((await command('run shift.ts --help')).stdout).toMatch(/u=FILE +f32 +2x3/);
  const { stdout: apps } = await command('apps');
  expect(apps).toMatch(/^heat: [^]*ambient=20 +°C/m);
  expect(apps).toMatch(/^poisson: .*\n.*takes 2 or 3 axes/m);
  const { devices } = await json('devices');
  expect(devices).toContainEqual(expect.objectContaining({ name: 'cpu:wasm' }));
  expect(devices.find(({ name }) => name === 'soft-gpu').adapter.backend).toMatch(/^(vulkan|opengles)$/);
  expect((await command('--version')).stdout).toBe(
    `${JSON.parse(readFileSync('package.json', 'utf8')).version}\n`,
  );
});

describe('a mistake gets its cause, no stack, no output and a failing exit code', () => {
  beforeAll(() => {
    file('typo.ts', 'const a = ;');
    file('nothing.ts', 'export const a = 1;');
    file('init.ts', SHIFT.replace('.apply', '.init(() => ({ u: 1 })).apply'));
  });

  test.each([
    ['run', /name an app or a file/],
    ['run haet', /neither an app nor .* heat/],
    ['run heat --size 8x0x8', /positive whole number for each axis/],
    ['run heat --steps 1.5', /whole number of 0 or more/],
    ['run heat --set dt', /a name and a value/],
    ['run heat --frames 3', /Add --out/],
    ['run heat --in T=start.csv', /needs 3 axes/],
    ['run heat --steps 1e9 --out start.csv/x', /Cannot write start.csv\/x/],
    ['run heat --steps 1e9 --trace .', /Cannot write \.: it is a folder/],
    ['run sobel --size 3x2 --in image=start.csv', /2×3, but the field has shape 3×2/],
    ['run missing.ts', /Cannot read missing.ts/],
    ['run typo.ts', /Cannot load typo.ts[^]*typo.ts:1:10/],
    ['run nothing.ts', /must default-export a stencil/],
    ['run shift.ts --size 4x4', /--size does not apply to shift.ts/],
    ['run shift.ts --set gian=2', /no param 'gian'. Use 'gain'/],
    ['run shift.ts --set gain=0,5', /must be a number/],
    ['run init.ts --in u=start.csv', /init in init.ts overwrites that field/],
  ])('%s', async (line, message) => {
    const { code, stdout, stderr } = await command(`${line} --json`);
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/^\s+at /m);
    expect([code, stdout]).toEqual([1, '']);
  });
});
