import { readdirSync, readFileSync } from 'node:fs';
import { appNames, loadApp, setUp } from '../../apps/index.js';
import { stableStep } from '../../apps/parameters.js';
import { oracle } from '../support/oracle.js';
import { checkInputs, prepare, simulate } from './simulate.js';

const refusal = (message) => ({ name: 'HaloclineError', message: expect.stringMatching(message) });

describe.each(appNames)('%s', (name) => {
  test('runs on a volume thinner than its reach, as its functions do cell by cell', async () => {
    const size = [1, 5, 2].slice(0, (await loadApp(name)).size.length);
    const expected = oracle((await prepare(name, { size })).stencil, 3);
    const { figures, fields, results } = await simulate(name, { size, steps: 3 });
    expect(Object.entries(figures).filter(([, value]) => !Number.isFinite(value))).toEqual([]);
    const { field } = results[0];
    const close = (value) => expect.closeTo(value, 4 - Math.log10(1 + Math.abs(value)));
    expect([...fields[field].data]).toEqual([...expected.fields[field]].map(close));
  });

  test('declares its real default steps, and fields that exist', async () => {
    const app = await loadApp(name);
    const { steps, stencil, results, spacing } = await setUp(app);
    expect([app.name, steps, spacing.length]).toEqual([name, app.steps, app.size.length]);
    const inputs = Object.keys(app.inputs).filter((input) => app.inputs[input].kind === 'field');
    const named = [...inputs, ...results.map(({ field }) => field)];
    expect(Object.keys(stencil.volume.fields)).toEqual(expect.arrayContaining(named));
  });

  test('leaves alone each field that the user supplies', async () => {
    const app = await loadApp(name);
    for (const field of Object.keys(app.inputs).filter((input) => app.inputs[input].kind === 'field')) {
      const { stencil } = await prepare(name, { size: app.size.map(() => 3), inputs: { [field]: () => 1 } });
      expect([field, new Set(oracle(stencil, 0).fields[field])]).toEqual([field, new Set([1])]);
    }
  });

  test('has every parameter, default and input in the gallery', async () => {
    const { parameters, inputs } = await loadApp(name);
    const page = readFileSync('docs/apps.md', 'utf8')
      .split(/^## /m)
      .find((part) => part.startsWith(`${name}\n`));
    for (const [parameter, { default: value }] of Object.entries(parameters)) {
      expect(page.replace(/ +/g, ' ')).toContain(`| \`${parameter}\` | ${value}`);
    }
    for (const input of Object.keys(inputs)) expect(page).toContain(`\`${input}\``);
  });
});

test('every app in the folder is listed', () => {
  const defines = (file) => readFileSync(`apps/${file}`, 'utf8').includes('export default defineApp');
  expect(readdirSync('apps').filter(defines).sort()).toEqual(appNames.map((name) => `${name}.ts`).sort());
});

test.each([
  ['heat', { set: { lenght: 1 } }, /no parameter "lenght".*length/],
  ['heat', { set: { constructor: 1 } }, /no parameter "constructor"/],
  ['heat', { set: { length: '0' } }, /length is "0", but must be a number above 0/],
  ['heat', { set: { length: 'auto' } }, /length is "auto"/],
  ['heat', { set: { hot: '' } }, /hot is ""/],
  ['heat', { set: { hot: '1e999' } }, /hot is "1e999"/],
  ['heat', { set: { walls: 'open' } }, /one of ambient, insulated/],
  ['life', { set: { seed: '1.5' } }, /whole number/],
  ['life', { set: { seed: '10.000' } }, /ambiguous: it could mean 10 or 10000/],
  ['heat', { set: { hot: '1,024' } }, /ambiguous: it could mean 1.024 or 1024/],
  ['heat', { set: { hot: '0,5' } }, /Use a point for decimals/],
  ['heat', { inputs: { u: () => 0 } }, /no input "u".*T/],
  ['heat', { size: [8, 8] }, /needs 3 axes.*8x8/],
  ['lbm', { size: [20, 60], set: { diameter: 30 } }, /would block the inlet/],
  ['himeno', { size: 'XXL' }, /one of XS, S, M, L, XL/],
  ['../src/index', {}, /no app/],
])('%s refuses %j', async (name, request, message) => {
  await expect(prepare(name, request)).rejects.toMatchObject(refusal(message));
});

test.each([
  ['10.000', [expect.stringMatching(/read as 10. If you meant 10000/)]],
  ['9.807', []],
  ['0.100', []],
  ['1500.000', []],
])('a value of %s is a decimal, with a warning if it looks like round thousands', async (hot, warnings) => {
  const simulation = await prepare('heat', { set: { hot } });
  expect([simulation.stencil.params.hot, simulation.warnings]).toEqual([Number(hot), warnings]);
});

test('an input sets the size unless one is given, and is named rather than loaded', async () => {
  const heat = await loadApp('heat');
  const readers = { shapeOfFile: () => [4, 5, 6] };
  const { stencil, files } = await setUp(heat, { inputs: { T: 'start.npy' } }, readers);
  expect([stencil.volume.shape, files]).toEqual([[4, 5, 6], { T: 'start.npy' }]);
  const sized = await setUp(heat, { inputs: { T: 'start.npy' }, size: [2, 2, 2] }, readers);
  expect(sized.stencil.volume.shape).toEqual([2, 2, 2]);
});

describe('an unstable time step', () => {
  const limitIn = ({ message }) => Number(/largest stable one is (\S+) s/.exec(message)[1]);
  const noise = (...index) => Math.sin(index.reduce((sum, i) => 131 * sum + i, 7) ** 2);

  test.each([
    ['heat', [8, 9, 10], { ambient: 0 }, { T: noise }, 'T', 1],
    [
      'hyperthermia',
      [8, 9, 10],
      { spacing: 0.002 },
      { sar: (...index) => 10 + 10 * noise(...index) },
      'T',
      45,
    ],
    ['wave', [12, 13, 14], { layer: 0, amplitude: 0 }, { u: noise, c: () => 4000 }, 'u', 5],
    ['swim', [12, 12], {}, { p: (...index) => 50_000 + noise(...index) }, 'p', 50_005],
  ])('is refused by %s with a limit that works', async (name, size, set, inputs, field, bound) => {
    const request = (dt) => ({ size, set: { ...set, dt }, inputs, steps: 500 });
    const limit = await checkInputs(name, request(1e6)).catch(limitIn);
    await checkInputs(name, request(limit));
    expect(worstOf((await simulate(name, request(limit))).fields[field])).toBeLessThan(bound);
    await expect(checkInputs(name, request(1.002 * limit))).rejects.toMatchObject(refusal(/unstable/));
  });
  const worstOf = ({ data }) => Math.max(...data.map(Math.abs));

  test('has its limit printed no larger than it is, and within 0.1%', () => {
    for (const limit of [0.99999, 1, 1e-7 * (1 - 1e-15), 2 / 3, 123456.7, 0.00099996]) {
      expect(() => stableStep(2 * limit, limit)).toThrow(/unstable/);
      try {
        stableStep(2 * limit, limit);
      } catch (error) {
        expect(stableStep(limitIn(error), limit)).toBeGreaterThan(0.999 * limit);
      }
    }
  });
});
