import { axisOrder } from '../../plan/axis-order.js';
import { product } from '../../volume/box.js';
import type { Backend, DeviceInfo } from '../backend.js';
import type { GpuAdapter } from './discovery/adapter.js';
import { listGpus } from './discovery/hardware.js';
import { softGpu } from './discovery/software.js';

function describe(adapter: GpuAdapter): DeviceInfo {
  const { name, model, driver, software, busAddress, memoryBytes, env } = adapter;
  return {
    kind: 'gpu',
    name,
    backend: 'webgpu',
    model,
    driver,
    busAddress,
    threads: 1,
    env,
    adapter,
    capabilities: {
      f64: false,
      multithreaded: false,
      usesHostMemory: software,
      memoryBytes,
      worker: 'process',
      mayBeLost: true,
      software,
      integrated: false,
      family: `webgpu ${model} ${driver}`,
      costClass: 'gpu',
    },
  };
}

export const webgpu: Backend = {
  async list() {
    const { gpus, notes } = await listGpus();
    return { devices: gpus.map(describe), notes };
  },
  software: async () => describe(await softGpu()),
  async kernelRules() {
    const [variants, { paddedShape }] = await Promise.all([import('./variants.js'), import('./layout.js')]);
    return {
      complete: variants.completeGpuKernel,
      candidates: variants.gpuKernelCandidates,
      tileBytes: (program, kernel, capacity) =>
        product(paddedShape(capacity, axisOrder(program.shape))) * variants.gpuBytesPerCell(program, kernel),
    };
  },
  open: async (program, device, kernel) =>
    (await import('./device.js')).openGpuDevice(program, (device as { adapter: GpuAdapter }).adapter, kernel),
};
