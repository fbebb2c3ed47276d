import { cpus } from 'node:os';
import type { KernelRules } from '../../plan/capabilities.js';
import { bytesInSlots } from '../../stencil/program.js';
import { usableCores } from '../../system/cores.js';
import { boxOf } from '../../volume/box.js';
import type { Backend, DeviceInfo } from '../backend.js';
import { completeCpuKernel, cpuKernelCandidates } from './kernel.js';
import { arenaOf, layoutOf } from './layout.js';
import { nativeBackend, nativeObstacle } from '../native/backend.js';

/** WebAssembly addresses 4 GiB, some of which goes on padding. Native tiles keep to the same, within typed arrays' reach. */
const MAX_TILE_BYTES = 3 * 2 ** 30;

function cpuDevice(backend: string): DeviceInfo {
  return {
    kind: 'cpu',
    name: `cpu:${backend}`,
    backend,
    model: cpus()[0]?.model.trim() ?? 'CPU',
    threads: usableCores(),
    capabilities: {
      f64: true,
      multithreaded: true,
      usesHostMemory: true,
      maxTileBytes: MAX_TILE_BYTES,
      worker: 'thread',
      mayBeLost: false,
      software: false,
      integrated: false,
      family: `cpu:${backend}`,
      costClass: 'cpu',
    },
  };
}

const kernelRules = async (): Promise<KernelRules> => ({
  complete: completeCpuKernel,
  candidates: cpuKernelCandidates,
  tileBytes(program, _kernel, capacity) {
    const layout = layoutOf(program, capacity);
    // A tile of one axis may start part-way through a vector.
    const slack = capacity.length === 1 ? layout.align : 0;
    return (arenaOf(program, layout, boxOf(capacity), 0).cells + slack) * bytesInSlots(program);
  },
});

export const native: Backend = {
  async list() {
    const obstacle = await nativeObstacle();
    return obstacle ? { devices: [], notes: [obstacle] } : { devices: [cpuDevice('native')], notes: [] };
  },
  kernelRules,
  open: async (program, _device, kernel) =>
    (await import('./device.js')).openCpuDevice(program, nativeBackend, kernel),
};

export const wasm: Backend = {
  list: async () => ({ devices: [cpuDevice('wasm')], notes: [] }),
  kernelRules,
  async open(program, _device, kernel) {
    const [{ openCpuDevice }, { wasmBackend }] = await Promise.all([
      import('./device.js'),
      import('../wasm/backend.js'),
    ]);
    return openCpuDevice(program, wasmBackend, kernel);
  },
};
