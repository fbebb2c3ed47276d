/** A part of `node bench/tuning/study.js`, whose full results are in the docs. */
import { exhaustiveSearch } from '../../bench/tuning/exhaustive.js';
import { depthCurve, truthFor, valleysIn } from '../../bench/tuning/partans.js';
import { presetCases, quality, randomCase } from '../../bench/tuning/quality.js';
import { planOn } from '../../bench/tuning/scaling.js';
import { workloads } from '../../bench/tuning/stencils.js';
import { compile } from '../../src/stencil/compile.js';
import { mean } from '../../src/topology/statistics.js';
import { presets } from '../../src/topology/tree/presets.js';
import { gpu, host, hub } from '../topology/machines.js';

test("the exhaustive search's shortcuts do not change its result", () => {
  const tree = host(hub(3, gpu(6), gpu(6)), gpu(1.5, { speed: 0.6 }));
  const [quick, full] = [true, false].map((shortcuts) =>
    exhaustiveSearch({ tree, gpuSpeed: 120e9, noise: 0, seed: 0 }, compile(workloads['heat 256³']), {
      shortcuts,
      depths: [1, 4],
    }),
  );
  expect(quick.seconds / full.seconds).toBeCloseTo(1, 9);
  // 6 orders of three GPUs and 6 of two, across 3 axes, at 2 depths, in 9 ways; and each GPU alone.
  expect(full.plans).toBe(12 * 3 * 2 * 9 + 3);
  expect(full.simulated).toBeGreaterThanOrEqual(full.plans);
  expect(quick.simulated).toBeLessThan(full.plans / 4);
});

test('with 5% noise the tuner is near the best plan, on a tenth of the measurements', async () => {
  const results = [];
  for (const [simulation, stencil] of [
    ...presetCases().filter((_, index) => index % 4 === 0),
    ...[7, 8, 9, 14].map(randomCase),
  ]) {
    results.push(await quality(simulation, stencil, { withBlind: false }));
  }
  expect(mean(results.map(({ share }) => share))).toBeGreaterThanOrEqual(0.97);
  expect(Math.min(...results.map(({ share }) => share))).toBeGreaterThanOrEqual(0.9);
  expect(Math.max(...results.map(({ effort }) => effort))).toBeLessThanOrEqual(0.1);
}, 300_000);

test('as in PARTANS, 3D has its valley at a smaller depth than 2D', () => {
  const [square, cube] = ['Jacobi 4096²', 'heat 256³'].map((name) => truthFor(presets.x79, workloads[name]));
  const [inSquare, inCube] = [square, cube].map((truth) => valleysIn(depthCurve(truth)));
  expect([inSquare.length, inCube.length]).toEqual([1, 1]);
  expect(inCube[0]).toBeLessThan(inSquare[0]);
});

test('weak scaling holds across hosts until the network is the limit', () => {
  const alone = planOn(1, [512, 512, 512]).predicted;
  expect(alone / planOn(16, [2048, 1024, 1024]).predicted).toBeGreaterThan(0.6);
  // Four tiles in a block have 16 outer faces of 1 MiB, or at least 8 if the block wraps onto itself.
  expect(planOn(16, [2048, 1024, 1024], 1e9).predicted).toBeGreaterThanOrEqual((8 * 2 ** 20) / 1e9);
});
