import type { Box } from '../volume/box.js';

/**
 * Boxes are in the volume's coordinates. Along an axis that wraps they may run past either end, by any
 * distance: the cell at -1 is a copy of the last one.
 */

/** What the caller can ask for after some steps. */
export type RoundEnd = 'nothing' | 'fields' | 'values';

/** The work between two swaps. */
export type Round =
  /** The `init` stages. */
  | { readonly kind: 'init' }
  /** Fills the compiler's own fields from those that no step writes. */
  | { readonly kind: 'derive' }
  /** No computing: fills the outer halos of the fields that no step writes. */
  | { readonly kind: 'constants' }
  /** No computing: fills the outer halos of the other fields, for any round of up to `depth` steps. */
  | { readonly kind: 'swap'; readonly depth: number }
  /** With no steps, `'values'` only reduces. It is `swapped` if it follows a `'swap'`, and so needs none of its own. */
  | { readonly kind: 'steps'; readonly steps: number; readonly end: RoundEnd; readonly swapped?: boolean }
  /** One of a solver's operations, `steps` times. The outer halos of the fields in `fresh` need no swap. */
  | {
      readonly kind: 'passes';
      readonly passes: readonly number[];
      readonly steps: number;
      readonly fresh: readonly number[];
    };

/** One pass over some of a tile's cells. */
export interface Sweep {
  /** An index in `program.passes`. */
  readonly pass: number;
  /** Steps since the start of the round. */
  readonly step: number;
  /** Disjoint and not empty. */
  readonly boxes: readonly Box[];
  /** For each of the pass's slots, the slot that had that buffer at the start of the round. */
  readonly slots: readonly number[];
}

/** Cells of one field. */
export interface Piece {
  readonly field: number;
  /** Where they go, in the receiver's outer halo. */
  readonly box: Box;
  /** Where they come from, among the sender's own cells. It differs from `box` across a periodic seam. */
  readonly source: Box;
}

/** All that one tile gives another in one swap. */
export interface Message {
  readonly from: number;
  readonly to: number;
  readonly pieces: readonly Piece[];
  /** Bytes of cells, without padding. */
  readonly bytes: number;
}

export type Action =
  /** Runs sweeps in order. `cells` counts the cells that kernel passes visit, redundant ones included. */
  | { readonly kind: 'compute'; readonly sweeps: readonly Sweep[]; readonly cells: number }
  /** Reads a message for the next round off the device. It is done once the host holds the bytes. */
  | { readonly kind: 'send'; readonly message: Message }
  /** Writes to the device a message that the previous round's task `send` read. */
  | { readonly kind: 'receive'; readonly message: Message; readonly send: number }
  /** A tile's message to itself across a periodic seam. It never leaves the device. */
  | { readonly kind: 'wrap'; readonly message: Message };

/** A task may start once those in both lists are done. They may belong to any tile. */
export type Task = Action & {
  readonly tile: number;
  /** Earlier indices in the same graph. */
  readonly after: readonly number[];
  /** Indices in the previous round's graph. */
  readonly afterPrevious: readonly number[];
};

/**
 * Every tile's tasks for one round. A worker runs one `compute` at a time, and of its ready tasks starts
 * transfers first, then the earliest.
 */
export interface TaskGraph {
  readonly tasks: readonly Task[];
  readonly steps: number;
  /** For each slot at the end of the round, the slot that had its buffer at the start. */
  readonly renames: readonly number[];
}
