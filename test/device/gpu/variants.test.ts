import fc from 'fast-check';
import { stencil, volume } from 'halocline';
import { completeGpuKernel, gpuKernelCandidates } from '../../../src/device/gpu/variants.js';
import * as opencl from '../../../src/device/opencl/rules.js';
import * as webgpu from '../../../src/device/webgpu/rules.js';
import { compile } from '../../../src/stencil/compile.js';
import { buildStencil, randomCases } from '../../support/random-stencil.js';

/** A stencil that reads one cell each way along every axis. */
function star(shape, type = 'f32', boundary = 'edge') {
  const reads = shape.flatMap((_, along) =>
    [-1, 1].map((by) => `u(${shape.map((_, axis) => (axis === along ? by : 0))})`),
  );
  const operator = new Function(`return ({ u }) => ({ u: ${reads.join(' + ')} })`)();
  return compile(stencil(volume({ shape, fields: { u: type }, boundary })).apply(operator));
}

test.each([
  [[1e6], [256, 1, 1], 1],
  [[4096, 4096], [64, 4, 1], 4],
  [[256, 256, 256], [32, 8, 1], 8],
  // Too few cells to give any to marching.
  [[256, 256], [64, 4, 1], 1],
  // The short axis lies along y, and then along z.
  [[4000, 4000, 3], [64, 4, 1], 8],
  [[3, 4000, 4000], [32, 8, 1], 3],
])('%j gets the workgroup %j and a march of %i', (shape, workgroup, march) => {
  expect(completeGpuKernel(star(shape), { block: [8] })).toEqual({
    workgroup,
    march,
    columns: 1,
    sharedSteps: 1,
  });
});

test.each([
  [{ workgroup: [32, 32] }, /workgroup is \[ 32, 32 \].*from 1 to 256/],
  [{ workgroup: [8, 2, 2] }, /workgroup.*must be \[x, y\]/],
  [{ workgroup: [0] }, /workgroup/],
  [{ workgroup: 64 }, /workgroup/],
  [{ march: 1.5 }, /march is 1.5.*1 to 64/],
  [{ columns: 9 }, /columns is 9.*1 to 8/],
  [{ padded: 1 }, /padded is 1.*true or false/],
  [{ sharedSteps: 0 }, /sharedSteps.*1 to 8/],
  [{ workgroup: [64, 4], march: 12, sharedSteps: 8 }, /sharedSteps is 8.*at most 4,.*workgroup memory/],
])('%j is refused, with what would do', (kernel, message) => {
  expect(() => completeGpuKernel(star([512, 512]), kernel)).toThrow(message);
});

test('candidates include each kind of variant', () => {
  const candidates = gpuKernelCandidates(star([4096, 4096]));
  expect(new Set(candidates.map(({ sharedSteps }) => sharedSteps))).toEqual(new Set([1, 2, 4, 8]));
  expect(new Set(candidates.map(({ march }) => march)).size).toBeGreaterThan(2);
  expect(new Set(candidates.map(({ workgroup }) => `${workgroup}`)).size).toBeGreaterThan(2);
});

test('every candidate is complete and can run, and the default comes first', () => {
  const property = fc.property(randomCases(), (testCase) => {
    const program = compile(buildStencil(testCase));
    const candidates = gpuKernelCandidates(program);
    expect(candidates[0]).toEqual(completeGpuKernel(program, {}));
    expect(candidates.map((kernel) => completeGpuKernel(program, kernel))).toEqual(candidates);
  });
  fc.assert(property, { seed: 1, numRuns: 12 });
});

test.each([
  ['two buffers', webgpu, 'f32', 1, 8],
  ['a twin of each for shared steps', webgpu, 'f32', 2, 16],
  ['a word for a u8 cell on WebGPU', webgpu, 'u8', 1, 8],
  ['a byte for a u8 cell on OpenCL', opencl, 'u8', 1, 2],
  ['eight bytes for an f64 cell', opencl, 'f64', 1, 16],
])('a tile takes %s', (_, { kernelRules }, type, sharedSteps, bytesPerCell) => {
  const program = star([64, 64], type, 'periodic');
  expect(kernelRules.tileBytes(program, { sharedSteps }, [10, 20])).toBe(200 * bytesPerCell);
});

test('a tile has room for the loads past its sides', () => {
  expect(webgpu.kernelRules.tileBytes(star([64, 64]), {}, [10, 20])).toBe(8 * (200 + 2 * 21));
});

test('padding is tried only where a side is fixed at zero, and its memory is counted', () => {
  const isTried = (boundary) =>
    gpuKernelCandidates(star([64, 64], 'f32', boundary)).some(({ padded }) => padded);
  expect([{ fixed: 0 }, { fixed: 1 }, { fixed: -0 }, 'edge'].map(isTried)).toEqual([
    true,
    false,
    false,
    false,
  ]);
  // Rows of 21, and one of them and a cell to spare at each end.
  expect(webgpu.kernelRules.tileBytes(star([64, 64]), { padded: true }, [10, 20])).toBe(8 * (209 + 2 * 22));
});
