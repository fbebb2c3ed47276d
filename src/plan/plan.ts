import type { Schedule, TransferOrder } from '../halo/strategy.js';

/** How one device runs its kernels. CPU devices read the first two keys and GPUs the rest. */
export interface Kernel {
  /** Cells along each axis in a block that stays in cache. */
  block?: number[];
  /** Steps done on a block before moving on, at most. 1 sweeps the whole tile on every step. */
  blockSteps?: number;
  /** Invocations in a workgroup along x, y and z, where x is the axis that is contiguous in memory. */
  workgroup?: number[];
  /** Cells that each invocation computes, marching along the outer axis. */
  march?: number;
  /** Columns of cells that each invocation marches side by side, sharing what they load. */
  columns?: number;
  /** Steps done by one dispatch in workgroup memory. 1 uses no workgroup memory. */
  sharedSteps?: number;
}

/** How to run a stencil. It never changes the answer, and whatever is left out is chosen for you. */
export interface Plan {
  /** `'gpu'`, `'gpu:N'`, `'cpu'`, `'cpu:wasm'`, `'cpu:native'` or `'soft-gpu'`. A name given twice is two devices. */
  devices?: string | readonly string[];
  /** On MPI, each device's rank. Without it, every rank has its own of each of `devices`. */
  ranks?: readonly number[];
  /** Tiles along each axis. */
  tiles?: readonly number[];
  /** For each axis, the length of each tile along it. */
  tileSizes?: readonly (readonly number[])[];
  /** For each tile in row-major order, its device's place in `devices`. */
  placement?: readonly number[];
  /** Steps between swaps, or `'online'` to search during the run. */
  haloDepth?: number | 'online';
  schedule?: Schedule;
  transfers?: TransferOrder;
  /** Threads for every CPU device, or an entry for each device. A tile is computed by one thread. */
  threads?: number | readonly number[];
  /** Kernel settings for every device, or an entry for each device. */
  kernels?: Kernel | readonly Kernel[];
  /** Most bytes that tiles may take on every device, or an entry for each device. `null` is no cap. */
  memory?: number | null | readonly (number | null)[];
  /** Whether cuts move during the run when a device stays slow. */
  balance?: boolean;
}

/** A plan with nothing left to choose. Every device is one particular device, so never `'gpu'` or `'cpu'`. */
export interface CompletePlan extends Plan {
  devices: string[];
  tiles: number[];
  tileSizes: number[][];
  placement: number[];
  haloDepth: number;
  schedule: Schedule;
  transfers: TransferOrder;
  threads: number[];
  kernels: Kernel[];
  memory: (number | null)[];
  balance: boolean;
}
