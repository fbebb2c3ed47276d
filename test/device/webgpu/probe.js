// Opens a WebGPU device for ../gpu/driver-main.js, counts its calls, and can make it fail.
import { globals } from 'webgpu';
import { openGpuDevice } from '../../../dist/src/device/webgpu/device.js';
import { count, log, peak, watch } from '../gpu/calls.js';

let gpuDevice;
let inFlight = 0;

watch(globals.GPUDevice, 'createBuffer', (device) => ((gpuDevice = device), count('created')));
watch(globals.GPUDevice, 'createBindGroup', (_, __, { entries: [, ...storage] }) => {
  count('created');
  peak('largestBinding', Math.max(...storage.map(({ resource }) => resource.buffer.size)));
});
watch(
  globals.GPUDevice,
  'createShaderModule',
  (_, __, { code }) => (log.sources.push(code), count('created')),
);
watch(globals.GPUComputePassEncoder, 'dispatchWorkgroups', (_, __, x, y, z) => {
  count('dispatches');
  peak('mostGroups', x * y * z);
});
watch(globals.GPUQueue, 'submit', () => count('submissions'));
watch(globals.GPUQueue, 'onSubmittedWorkDone', (_, done) => {
  peak('mostInFlight', ++inFlight);
  done.then(() => inFlight--);
});

export const faults = {
  loss: () => gpuDevice.destroy(),
  // Once Dawn has padded it, this is more than SwiftShader will allocate.
  memory: () => gpuDevice.createBuffer({ size: 2 ** 30, usage: 0x80 }),
  validation: () => gpuDevice.createBuffer({ size: 4, usage: 0 }),
};

/** `likeCard` gives a software adapter the code that hardware gets. */
export function open(adapter, { program, kernel = {}, limits, likeCard }) {
  return openGpuDevice(program, { ...adapter, software: !likeCard }, kernel, limits);
}
