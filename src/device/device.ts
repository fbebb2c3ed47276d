import type { Sweep } from '../halo/tasks.js';
import type { Kernel } from '../plan/plan.js';
import type { ExactSum } from '../stencil/exact-sum.js';
import type { Program } from '../stencil/program.js';
import type { Box } from '../volume/box.js';

/** Cells of one buffer. Buffer `b` has the type `program.slots[b]`, and starts as zeros. */
export interface Part {
  readonly buffer: number;
  readonly box: Box;
}

export interface TileSpec {
  /** The tile's own cells and its outer halo. Sweeps and parts stay inside it. */
  readonly storage: Box;
  /** A shape that `storage` fits in. It is the same for all of a device's tiles, so they can share code. */
  readonly capacity: readonly number[];
  /** For each of `program.sides`, the box of its source that the tile keeps, in the source's axes. It may be empty. */
  readonly sides?: readonly Box[];
  /** Its cells may start as anything, so a destroyed tile's memory can be reused as it is. */
  readonly scratch?: boolean;
}

/**
 * What stays the same for a run of steps. Only these steps have amounts and records, but a sweep that needs neither
 * may have any step, as those of a solver's inner loops do.
 */
export interface Burst {
  readonly firstStep: number;
  readonly steps: number;
  readonly params: readonly number[];
  /** What to add to each of `program.injected`, in a row for each step. Round it to the field's type first. */
  readonly amounts: Float64Array;
  /** Zeros that the tile may use for its results' records, in place of new memory. */
  readonly records?: Float64Array;
}

/** What one tile's sweeps found during a burst. */
export interface TileResults {
  /** Each of `program.reductions` over the cells that were folded, or its identity. */
  readonly values: number[];
  /** The same for each reduction that is `exact`, with no bit lost. */
  readonly sums?: readonly (ExactSum | undefined)[];
  /** Each of `program.recorded`, in a row for each step, and 0 where no sweep came. */
  readonly records: Float64Array;
}

/**
 * What a caller promises to leave alone until a transfer resolves. If it is the `'parts'`, later work need not wait for
 * the transfer. If it is the `'tile'`, which then has no computing under way, nor need the transfer wait for earlier work.
 */
export type LeftAlone = 'parts' | 'tile';

/**
 * A tile's buffers on a device. Calls on one tile take effect in the order made, and need not be awaited in turn.
 * Parts travel as `packedLayout` lays them out. A transfer may be asked for while `compute` works on other cells.
 */
export interface DeviceTile {
  /** Comes before a burst's sweeps, and clears the results. It must be cheap: a solver calls it at every stage. */
  begin(burst: Burst): void;
  /**
   * Runs sweeps as if one after another. A sweep's slot `s` is the buffer `buffers[sweep.slots[s]]`, and its
   * step is number `step + sweep.step` of the whole run. Cells outside its boxes are left alone. `inject` covers
   * periodic copies of a point too. Resolves when the device will take more work, perhaps before it is done.
   * The same `sweeps` array comes back round after round, so whatever is derived from it can be kept.
   */
  compute(sweeps: readonly Sweep[], buffers: readonly number[], step: number): Promise<void>;
  read(parts: readonly Part[], into: Uint8Array, left?: LeftAlone): Promise<void>;
  /** `from` is free again once this resolves. */
  write(parts: readonly Part[], from: Uint8Array, left?: LeftAlone): Promise<void>;
  /** Fills each part from the box `source` of the same buffer. No source overlaps a part. */
  wrap(parts: readonly (Part & { readonly source: Box })[]): void;
  /** Fills a box of a side array from its cells in row-major order. `from` is free again once this resolves. */
  writeSide(side: number, box: Box, from: Uint8Array): Promise<void>;
  /**
   * Fills a box of a side array from a part of the same shape, in a tile on the same card or thread. If the box is all
   * of the side, the device may alias the part: it is filled again before each use. Without this, cells go by the host.
   */
  copySide?(side: number, box: Box, from: DeviceTile, part: Part): void;
  results(): Promise<TileResults>;
  destroy(): void;
}

/** A GPU, or some of a CPU's threads, set up for one program. */
export interface Device {
  /** Compiles and allocates, so that stepping does neither. */
  createTile(spec: TileSpec): Promise<DeviceTile>;
  /** The same device set up for another grid's program. Their work is done in one order, and they close together. */
  forProgram(program: Program, kernel: Kernel): Promise<Device>;
  /** Resolves when all work given so far is done, and rejects if the device is lost. Later calls do not wait for it. */
  idle(): Promise<void>;
  /**
   * For timing a card's link. Sets up a copy between its memory and the host's pinned memory, in which the host
   * itself moves no byte, and gives a function that makes it once.
   */
  prepareCopy?(bytes: number, direction: 'read' | 'write'): Promise<() => Promise<void>>;
  /** Frees all its memory, since the worker stays for the next run. */
  close(): Promise<void>;
}
