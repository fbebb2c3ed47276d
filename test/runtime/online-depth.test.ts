import { stencil, volume } from '../../src/index.js';
import { OnlineDepth } from '../../src/runtime/adapt/online-depth.js';
import { runWith } from '../../src/runtime/run.js';
import { oracle } from '../support/oracle.js';

test('the search settles on the quickest depth, unmoved by slow first bursts, and then stops limiting bursts', () => {
  const online = new OnlineDepth({ max: 32, start: 2 });
  const seen = new Set();
  for (let burst = 0; burst < 30 && online.steps < Infinity; burst++) {
    const { depth, steps } = online;
    online.note(steps, steps * 1e-3 * (depth / 12 + 12 / depth) * (seen.has(depth) ? 1 : depth));
    seen.add(depth);
  }
  expect([online.depth, online.best, online.steps]).toEqual([12, 12, Infinity]);
});

test("haloDepth 'online' tries several depths on the run's own steps, and gives the same bits", async () => {
  const ring = volume({ shape: [64], fields: { u: 'i32' }, boundary: 'periodic' });
  ring.fields.u.data.forEach((_, cell, data) => (data[cell] = cell ** 2));
  const mix = stencil(ring).apply(({ u }) => ({ u: (u(-1) + 3 * u(0) + u(1)) & 0xffff }));
  const expected = oracle(mix, 900).fields.u;
  const depths = new Set();
  let running;
  const { plan, steps } = await runWith(
    mix,
    {
      steps: 900,
      plan: { devices: ['cpu:wasm', 'cpu:wasm'], tiles: [2], haloDepth: 'online' },
      onProgress: () => depths.add(running.depth),
    },
    {
      onStart: (stepper) => (running = stepper),
      faults: { link: { latencySeconds: 0.01, bytesPerSecond: 1e9 } },
    },
  );
  expect(steps).toBe(900);
  expect([...ring.fields.u.data]).toEqual([...expected]);
  expect(depths.size).toBeGreaterThan(2);
  expect([...depths]).toContain(plan.haloDepth);
});
