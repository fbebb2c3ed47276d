import { product } from '../volume/box.js';
import type { Capabilities, KernelRules } from './capabilities.js';

/** The machine that a device is in. Only those of an MPI job have a `name`. */
export interface PlannedHost {
  readonly name?: string;
  readonly memoryBytes: number;
  /** Whether the caller runs here, so that it holds the volume as well as tiles. */
  readonly isLocal: boolean;
}

/** What planning knows of a device, real or simulated. */
export interface PlannedDevice {
  readonly name: string;
  /** Threads that it gets unless the plan says otherwise. */
  readonly threads: number;
  readonly capabilities: Capabilities;
  readonly rules: KernelRules;
  readonly host: PlannedHost;
  /** Only on MPI. */
  readonly rank?: number;
}

/** Below this a further GPU's swaps cost more than it saves: PARTANS found 128³ best left on one. */
const MIN_CELLS_PER_GPU = 2 ** 22;

/** How many GPUs a volume gets when nobody has said. */
export function usualGpuCount(shape: readonly number[]): number {
  return Math.max(1, Math.floor(product(shape) / MIN_CELLS_PER_GPU));
}

/** How many tiles, each with a worker of its own, keep `threads` of a device busy. */
export function usualTileCount(
  { capabilities }: Pick<PlannedDevice, 'capabilities'>,
  threads: number,
): number {
  return Math.min(threads, capabilities.sharedTiles ?? Infinity);
}
