import { devicesNamed } from '../../src/device/names.js';

test.each([
  ['CPU:Wasm', 'cpu:wasm'],
  ['Soft-GPU', 'soft-gpu'],
  ['soft-gpu:webgpu', 'soft-gpu'],
])('%s is %s', async (given, name) => {
  expect(await devicesNamed(given, { f64: false })).toMatchObject([{ name }]);
});

test.each([
  '',
  'gpu:',
  'gpu:-1',
  'gpu:cuda',
  'gpu:opencl:0',
  'gpu:constructor',
  'cpu:0',
  'cpu:opencl',
  'soft-gpu:1',
  'soft-gpu:wasm',
])('%j is refused with the names that would do', (name) =>
  expect(devicesNamed(name, { f64: false })).rejects.toThrow(
    /'gpu:N'.*'cpu:wasm'.*may end in ':opencl' or ':webgpu'/,
  ),
);
