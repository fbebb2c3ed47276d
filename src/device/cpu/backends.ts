import { cpus } from 'node:os';
import type { KernelRules } from '../../plan/capabilities.js';
import { usableCores } from '../../system/cores.js';
import { numaNodes } from '../../system/numa.js';
import type { Backend, DeviceInfo } from '../backend.js';
import { nativeObstacle, nativeTarget } from '../native/target.js';
import { roomierEnvironment } from '../wasm/address-space.js';
import { completeCpuKernel, cpuKernelCandidates } from './kernel.js';
import { tileBytes } from './tile-memory.js';

/** WebAssembly addresses 4 GiB, some of which goes on padding. Native tiles keep to the same, within typed arrays' reach. */
const MAX_TILE_BYTES = 3 * 2 ** 30;

/** With `env` its workers are processes, since threads cannot have their own. */
function cpuDevice(backend: string, env?: Record<string, string>): DeviceInfo {
  return {
    name: `cpu:${backend}`,
    backend,
    model: cpus()[0]?.model.trim() ?? 'CPU',
    threads: usableCores(),
    ...(env && { env }),
    capabilities: {
      f64: true,
      multithreaded: true,
      sharedTiles: Math.max(1, numaNodes().length),
      usesHostMemory: true,
      maxTileBytes: MAX_TILE_BYTES,
      worker: env ? 'process' : 'thread',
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
  tileBytes: (program, { blockSteps = 1 }, capacity) => tileBytes(program, blockSteps, capacity),
});

export const native: Backend = {
  async list() {
    const obstacle = await nativeObstacle();
    if (!obstacle) return { devices: [cpuDevice('native')], notes: [] };
    return { devices: [], notes: [obstacle], warning: process.env.CC ? obstacle : undefined };
  },
  kernelRules,
  open: async (program, _device, kernel, threads) =>
    (await import('./device.js')).openCpuDevice(program, await nativeTarget(), kernel, threads),
};

export const wasm: Backend = {
  list: async () => ({ devices: [cpuDevice('wasm', roomierEnvironment())], notes: [] }),
  kernelRules,
  async open(program, _device, kernel, threads) {
    const [{ openCpuDevice }, { wasmTarget }] = await Promise.all([
      import('./device.js'),
      import('../wasm/target.js'),
    ]);
    return openCpuDevice(program, wasmTarget, kernel, threads);
  },
};
