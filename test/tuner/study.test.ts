/** A part of `node bench/tuning/study.js`, whose full results are in the docs. */
import { exhaustiveSearch } from '../../bench/tuning/exhaustive.js';
import { simulatedRate } from '../../bench/tuning/fluidx3d.js';
import { depthCurve, truthFor, valleysIn } from '../../bench/tuning/partans.js';
import { planOn } from '../../bench/tuning/scaling.js';
import { workloads } from '../../bench/tuning/stencils.js';
import { compile } from '../../src/stencil/compile.js';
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

test("FluidX3D's schedule takes its kernel, and then each face down and up again", () => {
  const card = { name: 'card', memory: (93 * 1000 ** 3 + 1) / 2 ** 30, bandwidth: 1000, gigatransfers: 5 };
  // 153 bytes a cell at 800 GB/s. Two faces of 20 MB go each way at 6 GB/s, and are packed and unpacked.
  const seconds = 0.19125 + (4 * 20e6) / 6e9 + (8 * 20e6) / 800e9 + 4 * 50e-6 + 3 * 5e-6;
  expect(simulatedRate(card, 1)).toBeCloseTo(2000 / seconds, 3);
});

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
