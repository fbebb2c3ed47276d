import fs from 'node:fs';
import { run, stencil, volume } from 'halocline';
import { scratchFolder } from '../../io/scratch.js';

const scratch = scratchFolder();
const scalar = { type: 'f32', axes: [] };
let count = 0;
const lineOf = (cells, fields = {}) => {
  const line = volume({ shape: [cells.length], fields: { u: 'f32', ...fields }, boundary: 'edge' });
  line.fields.u.data.set(cells);
  return stencil(line);
};

async function attempt(subject, steps, options = {}, dir = scratch(`run-${count++}`)) {
  const warnings = [];
  const checkpoint = { dir, every: 10, resume: true };
  const onWarning = (text) => text.startsWith('There is no') || warnings.push(text);
  const error = await run(subject, {
    steps,
    plan: { devices: 'cpu:wasm' },
    checkpoint,
    onWarning,
    ...options,
  }).then(
    () => undefined,
    ({ message }) => message,
  );
  return { error, warnings, dir, saved: fs.readdirSync(dir).map((name) => Number(name.slice(-10))) };
}

// Doubling overflows f32 at 2^128: the first cell at step 28, and the second at step 68.
const doubling = () => lineOf([2 ** 100, 2 ** 60]).apply(({ u }) => ({ u: 2 * u(0) }));

test('a blow-up warns, keeps the last finite checkpoint, and fails once no cell is left', async () => {
  expect(await attempt(doubling(), 200)).toMatchObject({
    warnings: [expect.stringMatching(/step 30, 1 of the 2 cells of 'u' .*checkpoint-0000000020, is kept/)],
    error: expect.stringMatching(/by step 70 every cell of 'u' .*checkpoint-0000000020, is kept/),
    saved: [20, 50, 60],
  });
});

test('that checkpoint outlasts a resume', async () => {
  const { dir } = await attempt(doubling(), 40);
  expect(await attempt(doubling(), 200, {}, dir)).toMatchObject({
    error: expect.any(String),
    saved: [20, 50, 60],
  });
});

test('checkFinite: false lets it be', async () => {
  expect(await attempt(doubling(), 90, { checkFinite: false })).toMatchObject({
    error: undefined,
    saved: [80, 90],
  });
});

test('a scalar that feeds itself can blow up', async () => {
  const growing = lineOf([0], { size: scalar }).apply(({ size }) => ({ size: 16 * size() + 1 }));
  expect((await attempt(growing, 90)).error).toMatch(/by step 40 every cell of 'size'/);
});

test('a masked field can blow up too', async () => {
  const { warnings, error } = await attempt(
    lineOf([NaN, 2 ** 100, 2 ** 60]).apply(({ u }) => ({ u: 2 * u(0) })),
    200,
  );
  expect([warnings[0], error]).toEqual([
    expect.stringMatching(/step 30, 2 of the 3/),
    expect.stringMatching(/step 70/),
  ]);
});

test.each([
  [
    'a mask, copied to a second field',
    () => lineOf([NaN, 1], { old: 'f32' }).apply(({ u, old }) => ({ u: u(0) + old(0), old: u(0) })),
  ],
  [
    'distances that start infinite',
    () =>
      lineOf([0, 0, 0])
        .init(() => ({ u: Infinity }))
        .apply(({ u }, _, at) => ({ u: at.step > 25 ? Math.min(u(0), 1) : u(0) })),
  ],
  [
    'cells that a stage marks',
    () => lineOf([1, 25, 900]).apply(({ u }) => ({ u: u(0) < 0 ? NaN : u(0) - 1 })),
  ],
  [
    'a limit on the time step, while the flow is at rest',
    () =>
      lineOf([0, 0], { longest: scalar })
        .reduceInto('longest', 'min', ({ u }) => 1 / Math.abs(u(0)))
        .apply(({ u, longest }) => ({ u: u(0) * (1 - Math.min(0.1, longest())) })),
  ],
  [
    'a ratio that nothing reads',
    () => lineOf([0, 0], { ratio: 'f32' }).apply(({ u }) => ({ ratio: u(0) / u(1) })),
  ],
])('%s is no blow-up', async (_, make) => {
  expect(await attempt(make(), 40)).toMatchObject({ error: undefined, warnings: [], saved: [30, 40] });
});
