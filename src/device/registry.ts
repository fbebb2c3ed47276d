import type { KernelRules } from '../plan/capabilities.js';
import type { Kernel } from '../plan/plan.js';
import type { Program } from '../stencil/program.js';
import type { Backend, DeviceInfo } from './backend.js';
import { native, wasm } from './cpu-backends.js';
import type { Device } from './device.js';
import { webgpu } from './webgpu/backend.js';

/** Every back end, by the name that may end a device's, best first. */
export const backends: Record<'cpu' | 'gpu', Record<string, Backend>> = {
  cpu: { native, wasm },
  gpu: { webgpu },
};

function backendOf({ backend }: Pick<DeviceInfo, 'backend'>): Backend {
  return backends.cpu[backend] ?? backends.gpu[backend];
}

export function kernelRulesOf(device: Pick<DeviceInfo, 'backend'>): Promise<KernelRules> {
  return backendOf(device).kernelRules();
}

/** Only for the device's own worker: a thread, or a process started with `device.env`. */
export function openDevice(program: Program, device: DeviceInfo, kernel: Kernel): Promise<Device> {
  return backendOf(device).open(program, device, kernel);
}
