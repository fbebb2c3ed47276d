import type { Capabilities, KernelRules } from '../plan/capabilities.js';
import type { Kernel } from '../plan/plan.js';
import type { Program } from '../stencil/program.js';
import type { System } from './cards/system.js';
import type { CardIdentity } from './cards/visibility.js';
import type { Device } from './device.js';

/** A machine of an MPI job. */
export interface Host {
  readonly name: string;
  readonly memoryBytes: number;
}

/** One particular device. It is plain JSON. */
export interface DeviceInfo {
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
  /** If it streams, how many tiles it holds at once: 1 or 2. */
  readonly residentTiles?: number;
  /** If it was picked because a better device cannot be used, the warning that says why. */
  readonly fallback?: string;
  /** Only on MPI, as is `host`. */
  readonly rank?: number;
  readonly host?: Host;
  /** What its back end needs to open it. Nothing else may act on it. */
  readonly adapter?: unknown;
}

export interface DeviceList {
  readonly devices: DeviceInfo[];
  /** Why some device is not among them, and what to do about it. */
  readonly notes: string[];
  /** Set if the user asked for something that does not work, and should hear of it when another back end stands in. */
  readonly warning?: string;
}

/** One way to run kernels. Its file loads no driver and no printer until a method needs one. */
export interface Backend {
  kernelRules(): Promise<KernelRules>;
  /** Called in the device's worker, with a kernel that `kernelRules` has completed. */
  open(program: Program, device: DeviceInfo, kernel: Kernel, threads: number): Promise<Device>;
  /** The processor, or notes on why this back end cannot use it. */
  list(): Promise<DeviceList>;
}

/** A card as one driver lists it: with a device, or with the reason why there is none. */
export interface ListedCard extends CardIdentity {
  /** Tells this driver from others that may list the same card. */
  readonly driver: string;
  readonly device?: DeviceInfo;
  readonly obstacle?: string;
}

export interface GpuBackend extends Omit<Backend, 'list'> {
  /** Its name in messages. */
  readonly title: string;
  /** The end of a sentence that says why a card has no f64 through it. */
  withoutF64(model: string): string;
  /** All the machine's cards that its drivers know, the best driver's first, and notes on drivers that failed. */
  list(system: System): Promise<{ cards: ListedCard[]; notes: string[] }>;
  /** A GPU emulated on the CPU. It rejects, with advice, if none is installed. */
  software(system: System): Promise<DeviceInfo>;
}
