import { identityOf } from '../../src/stencil/identity.js';
import { prepare, simulate, worstError } from './simulate.js';

const { PI, sin, cos, exp, expm1, abs } = Math;
const table = `label,name,density,heatCapacity,conductivity,perfusion
1,muscle,1090,3421,0.49,2700
2,air,1.16,1004,0.027,0`;
const muscle = (sar) => ({ table, labels: () => 1, sar: () => sar });

describe('hyperthermia', () => {
  const rate = 2700 / (1090 * 3421);
  const exactRise = (sar, minutes) => (sar / 3421 / rate) * -expm1(-60 * minutes * rate);

  test.each([
    [0.001, 2, 30],
    [0.001, 1e-9, 30],
    [0.0001, 0.01, 30],
    [0.05, 2, 0.1],
  ])('at %d m and %d W/kg, the rise after %d minutes is within 1%%', async (spacing, sar, minutes) => {
    const { figures } = await simulate('hyperthermia', {
      size: [2, 2, 2],
      set: { spacing, minutes },
      inputs: muscle(sar),
    });
    expect(abs(figures['peak rise in healthy tissue'] / exactRise(sar, minutes) - 1)).toBeLessThan(0.01);
    expect(figures['peak temperature in healthy tissue']).toBe(37 + figures['peak rise in healthy tissue']);
  });

  test('a million short steps lose nothing of the rise or the dose', async () => {
    const request = { size: [1, 1, 2], set: { blood: 43, dt: 0.0018 }, inputs: muscle(0.001) };
    const { figures } = await simulate('hyperthermia', request);
    expect(figures['peak rise in healthy tissue'] / exactRise(0.001, 30)).toBeCloseTo(1, 4);
    expect(figures['peak dose in healthy tissue']).toBeCloseTo(30, 1);
  });

  test('a minute of heating in well perfused tissue is within 1%', async () => {
    const kidney = table.replace('2700', '250000');
    const request = { size: [2, 2, 2], set: { minutes: 0.5 }, inputs: { ...muscle(20), table: kidney } };
    const exact = ((20 * 1090) / 250_000) * -expm1((-30 * 250_000) / (1090 * 3421));
    const { figures } = await simulate('hyperthermia', request);
    expect(abs(figures['peak rise in healthy tissue'] / exact - 1)).toBeLessThan(0.01);
  });

  test('only the tissues that are present limit the step', async () => {
    const stepsWith = async (inputs) =>
      (await prepare('hyperthermia', { size: [2, 2, 2], set: { spacing: 0.001 }, inputs })).steps;
    const withoutAir = await stepsWith({ ...muscle(2), table: table.replace(/\n2.*/, '') });
    expect(await stepsWith(muscle(2))).toBe(withoutAir);
    expect(await stepsWith({ ...muscle(2), labels: (i) => 1 + i })).toBeGreaterThan(100 * withoutAir);
  });
});

describe('heat', () => {
  const n = 12;
  test.each([
    ['a faint mode on a warm block', 'ambient', 300, 2 ** -5, 0.1, 100],
    ['a faint mode far from the ambient', 'insulated', 300, 2 ** -5, 0.1, 100],
    ['very short steps', 'ambient', 0, 1, 1e-7, 5000],
  ])('%s decays as theory says', async (_, walls, level, amplitude, r, steps) => {
    const sides = walls === 'ambient' ? n + 1 : n;
    const mode = (...index) =>
      index.reduce(
        (all, i) => all * (walls === 'ambient' ? sin((PI * (i + 1)) / sides) : cos((PI * (i + 0.5)) / n)),
        amplitude,
      );
    const set = { walls, ambient: walls === 'ambient' ? level : 20, length: sides, diffusivity: r, dt: 1 };
    const inputs = { T: (...index) => level + mode(...index) };
    const { figures } = await simulate('heat', { size: [n, n, n], set, inputs, steps });
    const peak = walls === 'ambient' ? mode(5, 5, 5) : mode(0, 0, 0);
    const fall = peak * (1 - (1 - 6 * r * (1 - cos(PI / sides))) ** steps);
    expect((level + peak - figures['highest temperature']) / fall).toBeCloseTo(1, 2);
  });

  test('the built-in scene is linear in its contrast', async () => {
    const excess = async (by) => {
      const set = { hot: 20 + 280 * by, cold: 20 - 120 * by };
      return (
        ((await simulate('heat', { size: [n, n, n], set, steps: 20 })).figures['highest temperature'] - 20) /
        by
      );
    };
    expect((await excess(1e-8)) / (await excess(1))).toBeCloseTo(1, 4);
  });
});

test('a standing wave keeps its period with very short steps', async () => {
  const size = [9, 9, 9];
  const u = (...index) => exp(-index.reduce((sum, i) => sum + (i - 4) ** 2, 0) / 8);
  const after = async (steps) => {
    const set = { layer: 0, amplitude: 2e4, frequency: 300, dt: 0.004 / steps };
    return (await simulate('wave', { size, set, inputs: { u, c: () => 1500 }, steps })).fields.u;
  };
  // Forty steps are long enough for the usual form, and short enough to follow the wave.
  const [usual, short] = [await after(40), await after(20_000)];
  const peak = Math.max(...usual.data.map(abs));
  expect(worstError(short, (...index) => usual.get(...index))).toBeLessThan(0.01 * peak);
});

describe('a linear problem scales with its source', () => {
  const bump = (i, j) => sin(i + 1) * cos(j / 3);
  test.each([
    ['jacobi', 'highest potential', (by) => ({ set: { charge: by } })],
    ['jacobi', 'highest potential', (by) => ({ inputs: { f: (i, j) => by * bump(i, j) } })],
    ['reverse-edge', 'bound on the rms error', (by) => ({ inputs: { edges: (i, j) => by * bump(i, j) } })],
    ['sobel', 'strongest edge', (by) => ({ inputs: { image: (i, j) => by * bump(i, j) } })],
  ])('%s: %s', async (name, figure, request) => {
    const solve = async (by) => {
      const { result, figures } = await simulate(name, { size: [40, 40], ...request(by) });
      return [result.steps, figures[figure] / by];
    };
    const expected = await solve(1);
    expect(await solve(2 ** -75)).toEqual(expected);
    expect(await solve(2 ** 75)).toEqual(expected);
  });

  test('or is refused where the type cannot hold it', async () => {
    await expect(prepare('jacobi', { set: { charge: 1e-40 } })).rejects.toThrow(/precision=f64/);
  });
});

test.each([
  ['swim', { precision: 'f32' }, /precision=f64/],
  ['tricubic', { shift: 1e-7 }, /larger shift/],
])('%s warns of %j', async (name, set, message) => {
  expect((await prepare(name, { set })).warnings).toEqual([expect.stringMatching(message)]);
  expect((await prepare(name)).warnings).toEqual([]);
});

// The hashes and steps are those that version 0.1.0 gives.
test.each([
  [
    'hyperthermia',
    { size: [2, 2, 2], set: { spacing: 0.001 }, inputs: muscle(2) },
    '3bd517bd7ba8959a18f1d84917fbe3ad',
    527_338,
    1,
  ],
  ['hyperthermia', { size: [4, 4, 4], set: { minutes: 1 } }, '68fb387b3737d502e9368b427d6d09d7', 12, 0],
  ['heat', { size: [4, 4, 4], set: { hot: 20.01, cold: 20 } }, '0af8bf18dc5f350e83a63c1c2fd15773', 200, 1],
  ['jacobi', { size: [4, 4], set: { charge: 1e-18 } }, '0fca21cf303d15efb4f697dfe2fb48e8', 200_000, 1],
  ['wave', { size: [8, 8, 8], set: { dt: 1e-6 } }, '387ab366d974f56a3c84bbfc3f7b9fb8', 230, 1],
])(
  '%s still has the stencil of its released checkpoints: %#',
  async (name, request, hash, steps, warnings) => {
    const earlier = (await prepare(name, request)).earlier();
    expect([identityOf(earlier.stencil), earlier.steps, earlier.warnings.length]).toEqual([
      hash,
      steps,
      warnings,
    ]);
  },
);
