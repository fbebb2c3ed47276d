import { run, stencil, volume } from 'halocline';
// Jest cannot link two dynamic imports at once that share a module.
import '../../../src/device/opencl/rules.js';
import '../../../src/device/webgpu/rules.js';
import { setUp } from '../../../src/runtime/arguments/admission.js';
import { compile } from '../../../src/stencil/compile.js';
import { describeOn } from '../../device/gpu/driver.js';

/** Each step moves every cell one layer along a ring. A layer takes two chunks, and a field ends inside the second. */
async function expectRingToTurn(plan) {
  const shape = [8, 701, 803];
  const layer = shape[1] * shape[2];
  const ring = volume({ shape, fields: { mark: 'u8', u: 'i32' }, boundary: 'periodic' });
  const [u, mark] = [ring.fields.u.data, ring.fields.mark.data];
  for (let cell = 0; cell < u.length; cell++) [u[cell], mark[cell]] = [cell, cell % 251];
  const turn = stencil(ring).apply(({ u, mark }) => ({ u: u(1, 0, 0), mark: mark(-1, 0, 0) }));
  const result = await run(turn, { steps: 3, plan: { haloDepth: 1, threads: 1, balance: false, ...plan } });
  const from = (cell, layers) => (cell + layers * layer) % u.length;
  expect(u.findIndex((value, cell) => value !== from(cell, 3))).toBe(-1);
  expect(mark.findIndex((value, cell) => value !== from(cell, 5) % 251)).toBe(-1);
  return setUp(compile(turn), result.plan);
}

describeOn('PoCL', 'halos of several chunks', () => {
  test('go round a thread, an OpenCL process and a WebGPU process', () =>
    expectRingToTurn({
      devices: ['cpu:wasm', 'soft-gpu:opencl', 'soft-gpu'],
      tileSizes: [[2, 4, 2], [701], [803]],
      schedule: 'overlap',
    }));

  test('reach tiles that stream two at a time', async () => {
    const plan = { devices: ['soft-gpu:opencl'], tiles: [8, 1, 1], memory: 56 * 2 ** 20 };
    expect((await expectRingToTurn(plan)).devices).toMatchObject([{ streams: true, residentTiles: 2 }]);
  });
});
