// Workers evaluate an `until` that only tests the reductions. It must stop where the function itself would.
import { run, start, stencil, volume } from 'halocline';

const plan = { devices: 'cpu:wasm', haloDepth: 64 };

/** After n steps, top is n + 2 and the cells have turned n places. */
function counter() {
  const ring = volume({ shape: [3], fields: { u: 'f32' }, boundary: 'periodic' });
  ring.fields.u.data.set([0, 1, 2]);
  return stencil(ring)
    .apply(({ u }) => ({ u: u(1) + 1 }))
    .reduce('top', 'max', ({ u }) => u(0))
    .reduce('root', 'max', ({ u }) => Math.sqrt(150 - u(0)));
}

const limits = { top: 90 };

test.each([
  [1, ({ top }) => top >= 100, 98],
  [7, ({ top }) => top >= 100, 98],
  [3, (values) => values.top > limits.top && !(values.top % 10 < 5), 93],
  [1, ({ top }) => (top < 80 ? false : Math.abs(top - 85) < 1), 83],
])('looking every %d steps, %s stops at step %d', async (every, until, steps) => {
  const subject = counter();
  expect(await run(subject, { steps: 140, every, until, plan })).toMatchObject({
    steps,
    converged: true,
    values: { top: steps + 2 },
  });
  expect([...subject.volume.fields.u.data]).toEqual([0, 1, 2].map((cell) => ((cell + steps) % 3) + steps));
});

test('the last step is looked at, and a NaN is reported at its own step', async () => {
  expect(await run(counter(), { steps: 101, every: 2, until: ({ top }) => top === 103, plan })).toMatchObject(
    { converged: true },
  );
  await expect(run(counter(), { steps: 400, until: () => false, plan })).rejects.toThrow(
    /'root' is NaN at step 149/,
  );
});

test('an until that does more than test is called at every look', async () => {
  let [calls, last] = [0, 0];
  expect((await run(counter(), { steps: 140, until: () => ++calls >= 100, plan })).steps).toBe(100);
  const seen = new Set();
  await run(counter(), { steps: 100, until: ({ top }) => (seen.add(top), false), plan });
  await run(counter(), { steps: 100, until: ({ top }) => (last += top) < 0, plan });
  expect([seen.size, last]).toEqual([100, 5250]);
});

test("an inner loop's until sees the variables around it change", async () => {
  let goal = 5;
  const line = volume({ shape: [2], fields: { u: 'f32' }, boundary: 'edge' });
  const inner = stencil(line)
    .init(() => ({ u: 0 }))
    .apply(({ u }) => ({ u: u(1) + 1 }))
    .reduce('top', 'max', ({ u }) => u(0));
  const session = await start(stencil(line).repeat(inner, { steps: 50, until: ({ top }) => top >= goal }), {
    plan,
  });
  await session.step(20);
  goal = 3;
  await session.step(20);
  expect(await session.loops()).toMatchObject([{ runs: 40, iterations: 160 }]);
  await session.close();
});
