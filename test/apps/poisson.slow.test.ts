import { run } from 'halocline';
import { scratchFolder } from '../io/scratch.js';
import { checkInputs, orderOf, prepare, simulate, worstError } from './simulate.js';

const file = scratchFolder();
const { PI, sin, cos, exp } = Math;

test('a coefficient that varies by cell gives the manufactured solution, to second order', async () => {
  // u = sin πy sin 2πx and k = exp x.
  const errorAt = async (n) => {
    const at = (value) => (i, j) => value((i + 0.5) / n, (j + 0.5) / n);
    const f = (y, x) => exp(x) * sin(PI * y) * (5 * PI ** 2 * sin(2 * PI * x) - 2 * PI * cos(2 * PI * x));
    const { fields } = await simulate('poisson', {
      size: [n, n],
      inputs: { f: at(f), k: at((_, x) => exp(x)) },
    });
    return worstError(
      fields.u,
      at((y, x) => sin(PI * y) * sin(2 * PI * x)),
    );
  };
  expect(await orderOf(errorAt, 13)).toBeCloseTo(2, 1);
});

test.each([
  [[129, 100], 1],
  [[9, 14, 17], 1e-200],
  [[2, 70], 1],
])('on %j cells with a source of %d, the residual is 1e-8 within 15 iterations', async (size, strength) => {
  const f = (...index) => sin(index.reduce((sum, i) => 7 * sum + i, 1) ** 2) + 0.5;
  const inputs = { f: (...index) => strength * f(...index) };
  const { result, fields } = await simulate('poisson', { size, set: { length: Math.max(...size) }, inputs });
  expect([result.converged, result.steps <= 15]).toEqual([true, true]);

  // The residual again, from the plain Laplacian with each wall's mirror image.
  const u = (index) => fields.u.get(...index) / strength;
  const curvature = (index, axis) =>
    [-1, 1].reduce(
      (sum, by) => {
        const next = index[axis] + by;
        return sum + (next < 0 || next >= size[axis] ? -u(index) : u(index.with(axis, next)));
      },
      -2 * u(index),
    );
  const laplacian = {
    shape: size,
    get: (...index) => size.reduce((sum, _, axis) => sum + curvature(index, axis), 0),
  };
  expect(worstError(laplacian, (...index) => -f(...index))).toBeLessThan(1e-6);
});

test.each([
  [{ k: (i) => i }, /k runs from 0 to 2/],
  [{ f: (i) => (i ? 1 : NaN) }, /f must be finite/],
])('unusable inputs are refused: %#', async (inputs, message) => {
  await expect(checkInputs('poisson', { size: [3, 3], inputs })).rejects.toThrow(message);
});

describe("hyperthermia's steady state", () => {
  test('is where the heating ends up, with thick slices too', async () => {
    const request = (set) => ({ size: [7, 15, 22], set: { slice: 0.04, ...set } });
    const steady = await simulate('hyperthermia', request({ state: 'steady' }));
    const stepped = await simulate('hyperthermia', request({ minutes: 1500, dt: 20 }));
    expect(steady.result.converged).toBe(true);
    expect(worstError(steady.fields.T, (...index) => stepped.fields.T.get(...index))).toBeLessThan(1e-3);
  });

  const tissue = (perfusion) => ({
    size: [2, 2, 2],
    set: { state: 'steady' },
    inputs: {
      table: `label,density,heatCapacity,conductivity,perfusion\n1,1000,4000,0.5,${perfusion}`,
      labels: () => 1,
      sar: () => 1e-25,
    },
  });

  test('balances any power with the blood flow', async () => {
    const { figures } = await simulate('hyperthermia', tissue(8000));
    expect(figures['peak rise in healthy tissue'] / (1e-25 / 8)).toBeCloseTo(1, 3);
  });

  test('is refused where nothing takes the heat away', async () => {
    await expect(checkInputs('hyperthermia', tissue(0))).rejects.toThrow(/no steady state/);
  });
});

test('a resumed solve has the bits of an unbroken one', async () => {
  const solve = async (steps, checkpoint) => {
    const { stencil } = await prepare('poisson', { size: [12, 10] });
    await run(stencil, { steps, checkpoint, plan: { devices: 'cpu:wasm', threads: 1 } });
    return [...stencil.volume.fields.u.data];
  };
  const dir = file('checkpoints');
  await solve(2, { dir });
  expect(await solve(3, { dir, resume: true })).toEqual(await solve(3));
});
