import { accessesOf } from '../../halo/reach.js';
import { kernelPasses, type Program } from '../../stencil/program.js';
import { HaloclineError } from '../../system/errors.js';
import { formatBytes, formatShape } from '../../system/format.js';
import { type Box, combinations, grow, intersect, product, shapeOf } from '../../volume/box.js';
import { rowMajorStrides } from '../../volume/grid.js';
import { axisOrder } from '../../plan/axis-order.js';
import { roundUp } from '../packing.js';
import type { Limits } from './limits.js';
import { slotsOf } from './wgsl/cell.js';

/**
 * How tiles lie in a GPU's memory, a word to a cell.
 *
 * A tile too large for one buffer is cut into *banks*. Each holds a copy of the cells that it reads from its
 * neighbours, so that a dispatch needs only one bank's buffers:
 *
 *     bank 0    ######++
 *     bank 1        ++######      # owned    + copied after every sweep
 */
export interface Layout {
  /** The axes from outermost to contiguous. */
  readonly order: readonly number[];
  readonly strides: readonly number[];
  /** Words that one slot takes in one bank. */
  readonly words: number;
  /** Whether a bank's slots share one buffer, because some pass uses more of them than a shader can bind. */
  readonly pooled: boolean;
  /** The most cells along each axis that a bank owns. */
  readonly bankShape: readonly number[];
  /** The farthest that any pass reads along each axis. */
  readonly reach: readonly number[];
}

export interface Bank {
  readonly owned: Box;
  readonly held: Box;
}

/** Rows of at least `LONG_ROW` words start on a cache line. */
const LINE_WORDS = 32;
const LONG_ROW = 8 * LINE_WORDS;

export function stridesInOrder(shape: readonly number[], order: readonly number[]): number[] {
  const strides = rowMajorStrides(order.map((axis) => shape[axis]));
  return shape.map((_, axis) => strides[order.indexOf(axis)]);
}

export function paddedShape(shape: readonly number[], order: readonly number[]): number[] {
  return shape.map((cells, axis) =>
    axis === order.at(-1) && cells >= LONG_ROW ? roundUp(cells, LINE_WORDS) : cells,
  );
}

export function layoutFor(program: Program, capacity: readonly number[], limits: Limits): Layout {
  const order = axisOrder(program.shape);
  const radii = accessesOf(program).flatMap(({ radius }) => [...radius.values()]);
  const reach = capacity.map((_, axis) => Math.max(0, ...radii.map((radius) => radius[axis])));
  const pooled = kernelPasses(program).some(
    (pass) => slotsOf(pass).length + Math.sign(pass.folds.length) > limits.bindings,
  );
  const mostWords = limits.bufferBytes / 4 / (pooled ? program.slots.length : 1);

  const counts = capacity.map(() => 1);
  for (;;) {
    const bankShape = capacity.map((cells, axis) => Math.ceil(cells / counts[axis]));
    const held = bankShape.map((cells, axis) => Math.min(capacity[axis], cells + 2 * reach[axis]));
    const padded = paddedShape(held, order);
    const words = product(padded);
    if (words <= mostWords)
      return { order, strides: stridesInOrder(padded, order), words, pooled, bankShape, reach };

    // Outer axes have faces that are quick to copy, so they are cut for as long as banks stay thick.
    const axis =
      order.find((axis) => bankShape[axis] > 32 * reach[axis] + 1) ??
      bankShape.indexOf(Math.max(...bankShape));
    if (bankShape[axis] === 1) {
      throw new HaloclineError(
        `One cell of this stencil reads ${formatShape(held)} cells, which do not fit in this GPU's largest buffer ` +
          `of ${formatBytes(limits.bufferBytes)}. Shorten its reach, or run it on 'cpu'.`,
      );
    }
    counts[axis]++;
  }
}

/** Cuts a tile's storage into banks. */
export function banksOf(storage: Box, { bankShape, reach }: Layout): Bank[] {
  const starts = shapeOf(storage).map((cells, axis) =>
    Array.from(
      { length: Math.ceil(cells / bankShape[axis]) },
      (_, place) => storage.low[axis] + place * bankShape[axis],
    ),
  );
  return combinations(starts).map((low) => {
    const owned = intersect(storage, { low, high: low.map((start, axis) => start + bankShape[axis]) });
    return { owned, held: intersect(storage, grow(owned, reach)) };
  });
}
