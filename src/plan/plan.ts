import type { Schedule, TransferOrder } from '../halo/strategy.js';

/**
 * How one device runs its kernels. CPU devices read the first two keys and GPUs the rest. Each defaults to a value
 * that suits the stencil and the device, and `tune` tries others.
 */
export interface Kernel {
  /** Cells along each axis in a block that stays in cache. */
  block?: number[];
  /** Steps done on a block before moving on, at most. 1 sweeps the whole tile on every step. */
  blockSteps?: number;
  /** Invocations in a workgroup along x, y and z, where x is the axis that is contiguous in memory. */
  workgroup?: number[];
  /** Cells that each invocation computes, marching along the outer axis. */
  march?: number;
  /** Columns of cells that each invocation marches side by side, sharing what they load. The default is 1. */
  columns?: number;
  /** Steps done by one dispatch in workgroup memory. The default is 1, which uses no workgroup memory. */
  sharedSteps?: number;
  /** Whether zeros lie around a tile, so that reads past a `{ fixed: 0 }` side need no test. The default is false. */
  padded?: boolean;
}

/**
 * How to run a stencil. It never changes the answer, and whatever is left out is chosen for you.
 *
 * @example
 * await run(heat, { steps: 1000, plan: { devices: ['gpu:0', 'gpu:1'], haloDepth: 4 } });
 */
export interface Plan {
  /**
   * `'gpu'`, `'gpu:N'`, `'cpu'`, `'cpu:wasm'`, `'cpu:native'` or `'soft-gpu'`. A GPU's name may end in `:opencl` or
   * `:webgpu`. A name given twice is two devices. The default is one GPU for every 2²² cells, or the CPU if there is none.
   */
  devices?: string | readonly string[];
  /** On MPI, each device's rank. By default every rank has its own of each of `devices`. */
  ranks?: readonly number[];
  /** Tiles along each axis. The default is one for each GPU or NUMA node, cut for the least halo. */
  tiles?: readonly number[];
  /** For each axis, the length of each tile along it. By default they are as even as can be. */
  tileSizes?: readonly (readonly number[])[];
  /** For each tile in row-major order, its device's index in `devices`. By default a device gets neighbouring tiles. */
  placement?: readonly number[];
  /** Steps between swaps of halos, or `'online'` to search during the run. The default follows from the tiles' size. */
  haloDepth?: number | 'online';
  /** Whether swaps run during computing. The default is `'overlap'` for a GPU and any other device, else `'bulk'`. */
  schedule?: Schedule;
  /** How many halos may cross the links at once. The default, `'concurrent'`, sets no limit. */
  transfers?: TransferOrder;
  /** Threads for every CPU device, or an entry for each device. The default shares out the cores. */
  threads?: number | readonly number[];
  /** Kernel settings for every device, or an entry for each device. */
  kernels?: Kernel | readonly Kernel[];
  /**
   * Most bytes that tiles may take on every device, or an entry for each device. Beyond it they stream from host
   * memory. `null` is no cap. The default is 85% of a card's memory, and none for the CPU.
   */
  memory?: number | null | readonly (number | null)[];
  /** Whether cuts move during the run when a device stays slow. The default is true. */
  balance?: boolean;
}

/** A plan with nothing left to choose, as a result gives it. It can be saved as JSON and passed to another run. */
export interface CompletePlan extends Plan {
  /** Each is one particular device, so never `'gpu'` or `'cpu'`. */
  devices: string[];
  /** Tiles along each axis. */
  tiles: number[];
  /** For each axis, the length of each tile along it. */
  tileSizes: number[][];
  /** For each tile in row-major order, its device's index in `devices`. */
  placement: number[];
  /** Steps between swaps of halos. */
  haloDepth: number;
  /** Whether swaps run during computing. */
  schedule: Schedule;
  /** How many halos may cross the links at once. */
  transfers: TransferOrder;
  /** Each device's threads. A GPU has one. */
  threads: number[];
  /** Each device's kernel settings. */
  kernels: Kernel[];
  /** Each device's cap in bytes, or `null`. */
  memory: (number | null)[];
  /** Whether cuts move during the run when a device stays slow. */
  balance: boolean;
}
