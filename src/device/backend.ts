import type { Capabilities, KernelRules } from '../plan/capabilities.js';
import type { Kernel } from '../plan/plan.js';
import type { Program } from '../stencil/program.js';
import type { Device } from './device.js';
import type { GpuAdapter } from './webgpu/discovery/adapter.js';

/** A machine of an MPI job. */
export interface Host {
  readonly name: string;
  readonly memoryBytes: number;
}

/** One particular device. It is plain JSON. */
export type DeviceInfo = {
  /** Its name in a plan. */
  readonly name: string;
  /** The name under which the registry has its back end. */
  readonly backend: string;
  readonly model: string;
  readonly capabilities: Capabilities;
  /** Threads that it gets unless the plan says otherwise. */
  readonly threads: number;
  readonly driver?: string;
  /** A card's PCI address in full, as sysfs writes it: `0000:21:00.0`. */
  readonly busAddress?: string;
  /** Added to the environment of its worker process. */
  readonly env?: Readonly<Record<string, string>>;
  /** Whether its tiles live in the host's memory and take turns on it. */
  readonly streams?: boolean;
  /** Only on MPI, as is `host`. */
  readonly rank?: number;
  readonly host?: Host;
} & ({ readonly kind: 'cpu' } | { readonly kind: 'gpu'; readonly adapter: GpuAdapter });

export interface DeviceList {
  readonly devices: DeviceInfo[];
  /** Why some device is not among them, and what to do about it. */
  readonly notes: string[];
}

/** One way to run kernels. Its file loads no driver and no printer until a method needs one. */
export interface Backend {
  /** The processors or cards that it can use here. */
  list(): Promise<DeviceList>;
  /** A GPU emulated on the CPU, for a back end that has one. It rejects, with advice, if none is installed. */
  software?(): Promise<DeviceInfo>;
  kernelRules(): Promise<KernelRules>;
  /** Called in the device's worker, with a kernel that `kernelRules` has completed. */
  open(program: Program, device: DeviceInfo, kernel: Kernel): Promise<Device>;
}
