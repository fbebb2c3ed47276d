/** All that GPU tiles need of an interface such as WebGPU or OpenCL. `B` is its type of buffer. */
import type { GpuKernel } from '../../codegen/gpu/kernel.js';
import { formatBytes } from '../../system/format.js';
import type { CellBytes } from './layout.js';
import type { OrderedQueue } from './queue.js';

/** What a device works within. Tests lower these to reach the paths that large problems take. */
export interface Limits {
  /** Buffers that one kernel may bind. */
  readonly bindings: number;
  /** Bytes in one bound buffer. */
  readonly bufferBytes: number;
  /** Workgroups in one dispatch, over all its dimensions. */
  readonly groups: number;
  /** The fewest cells for which marching saves more than a further dispatch costs. */
  readonly splitCells: number;
  readonly workgroupBytes: number;
  /** Bytes that move between host and device in one piece. A multiple of 8. */
  readonly transferBytes: number;
  /** Operations in one submission, counting each node of a pass once for each cell. */
  readonly work: number;
}

/** A card steps this many cells in the few microseconds that a dispatch takes. */
export const splitCellsOn = (software: boolean): number => (software ? 0 : 2 ** 20);

export interface Dispatch<B> {
  readonly buffers: readonly B[];
  readonly job: readonly number[];
  readonly groups: readonly number[];
  /** In the units of `Limits.work`. */
  readonly work: number;
}

/** Queues one dispatch of a compiled kernel. */
export type Dispatcher<B> = (dispatch: Dispatch<B>) => void;

/** Bytes on their way to the host. The promise is boxed so that a task can return it without waiting for it. */
export interface Download {
  readonly arrival: Promise<void>;
}

export const noRoomFor = (bytes: number): string =>
  `it ran out of memory for a tile of ${formatBytes(bytes)}. Use more devices, or set plan.memory.`;

/** One open card, which all programs on it share. Commands are issued inside `queue.inOrder`, and run in that order. */
export interface Driver<B> {
  readonly limits: Limits;
  readonly cellBytes: CellBytes;
  readonly queue: OrderedQueue;
  compile(kernel: GpuKernel): Promise<Dispatcher<B>>;
  /** A buffer full of zeros, unless it is `scratch`. */
  createBuffer(bytes: number, scratch?: boolean): B;
  /** Runs `create`, which makes buffers of `bytes` in all, and finds out whether there was room. */
  allocate<T>(bytes: number, create: () => T): Promise<T>;
  /** Zeroes a buffer's first `bytes`, a multiple of 4 as in the two below. */
  clear(buffer: B, bytes: number): void;
  /** Writes to the start of a buffer. `words` must not be changed afterwards. */
  upload(buffer: B, words: ArrayBufferView<ArrayBuffer>): void;
  /** Reads the start of a buffer. `receive` must not keep the memory that it is shown. */
  download(buffer: B, bytes: number, receive: (memory: ArrayBuffer) => void): Promise<Download>;
  /** Frees buffers once the commands so far are done with them. */
  release(buffers: readonly B[]): void;
  /** Frees everything, also after a failure. */
  close(): Promise<void>;
}
