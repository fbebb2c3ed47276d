import type { KernelRules } from '../plan/capabilities.js';
import type { Kernel } from '../plan/plan.js';
import type { Program } from '../stencil/program.js';
import type { Backend, DeviceInfo, GpuBackend } from './backend.js';
import { type CardList, listCards } from './cards/list.js';
import { lookAtSystem } from './cards/system.js';
import { native, wasm } from './cpu/backends.js';
import type { Device } from './device.js';
import { opencl } from './opencl/backend.js';
import { webgpu } from './webgpu/backend.js';

// Every back end, under the name that may end a device's, best first.
export const cpuBackends: Readonly<Record<string, Backend>> = { native, wasm };
export const gpuBackends: Readonly<Record<string, GpuBackend>> = { opencl, webgpu };

/** The back end of `'soft-gpu'` when the name gives none. */
export const USUAL_SOFTWARE = 'webgpu';

function backendOf({ backend }: Pick<DeviceInfo, 'backend'>): Backend | GpuBackend {
  return cpuBackends[backend] ?? gpuBackends[backend];
}

/** The cards that this job may use. On a Linux machine that has none, it starts no process. */
export function findCards(system = lookAtSystem()): Promise<CardList> {
  return listCards(Object.values(gpuBackends), system);
}

export function kernelRulesOf(device: Pick<DeviceInfo, 'backend'>): Promise<KernelRules> {
  return backendOf(device).kernelRules();
}

/** Only for the device's own worker: a thread, or a process started with `device.env`. */
export function openDevice(
  program: Program,
  device: DeviceInfo,
  kernel: Kernel,
  threads = 1,
): Promise<Device> {
  return backendOf(device).open(program, device, kernel, threads);
}
