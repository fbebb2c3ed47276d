import { pointList } from '../../codegen/cpu/header.js';
import { type CellLayout, LINE } from '../../codegen/cpu/layout.js';
import type { Point, Program } from '../../stencil/program.js';
import { remember } from '../../system/memo.js';
import { type Box, boxOf, combinations, contains, encloses } from '../../volume/box.js';
import { dot } from '../../volume/grid.js';
import { type Arena, wordsOf, writeAddress } from './arena.js';
import type { Allocation } from './slabs.js';

/** A tile holds at most so many values of its sources, or of its receivers, unless one step has more. */
const MAX_VALUES = 2 ** 21;

const stepsHeld = (points: number, steps: number): number =>
  Math.max(1, Math.min(steps, Math.floor(MAX_VALUES / points)));

/** The most that so many points take in a tile whose waves have up to so many steps. */
export function pointBytes(points: number, axes: number, steps: number): number {
  return 4 * (points + 1) * (axes + 1) + 8 * points * stepsHeld(points, steps) + 2 * LINE;
}

/** The places within `storage` of a cell and of its periodic copies. */
function copiesOf({ shape, wraps }: Program, cell: readonly number[], storage: Box): (readonly number[])[] {
  if (!wraps.includes(true)) return contains(storage, cell) ? [cell] : [];
  const alongAxis = (index: number, axis: number): number[] => {
    const size = shape[axis];
    const found = [];
    for (
      let copy = index + size * Math.ceil((storage.low[axis] - index) / size);
      copy < storage.high[axis];
      copy += size
    )
      found.push(copy);
    return found;
  };
  return combinations(cell.map(alongAxis));
}

/** The points within `storage`, in the order of its memory: each one's index among `all`, and its cell and field. */
function listOf(all: readonly Point[], program: Program, layout: CellLayout, storage: Box) {
  const own: { index: number; cell: readonly number[]; offset: number }[] = [];
  all.forEach(({ cell: original }, index) => {
    for (const cell of copiesOf(program, original, storage))
      own.push({ index, cell, offset: dot(cell, layout.strides) });
  });
  own.sort((a, b) => a.offset - b.offset);
  const axes = program.shape.length;
  // One more follows, past all others, at which searches stop.
  const cells = new Int32Array((own.length + 1) * (axes + 1)).fill(2 ** 31 - 1);
  own.forEach(({ index, cell }, point) => {
    cells.set(cell, point * (axes + 1));
    cells[point * (axes + 1) + axes] = all[index].field;
  });
  return { indices: Int32Array.from(own, ({ index }) => index), cells };
}

/** A survey runs one program again and again, with many thousands of points. These are for a tile that is the whole volume. */
const wholeLists = new WeakMap<readonly Point[], ReturnType<typeof listOf>>();

/** A tile's share of the sources or of the receivers, with their values for the steps of one wave. */
export class TilePoints {
  /** The most steps that a wave may have. */
  readonly steps: number;
  private readonly indices: Int32Array;
  private readonly cells: Int32Array;
  private readonly hasAllInOrder: boolean;
  private readonly offsets: { cells: number; values: number };
  private values: Float64Array = new Float64Array();

  constructor(
    private readonly all: readonly Point[],
    {
      program,
      layout,
      storage,
      steps,
    }: { program: Program; layout: CellLayout; storage: Box; steps: number },
    arena: Arena,
  ) {
    const list = () => listOf(all, program, layout, storage);
    const { indices, cells } =
      encloses(storage, boxOf(program.shape)) && !program.wraps.includes(true)
        ? remember(wholeLists, all, list)
        : list();
    this.indices = indices;
    this.cells = cells;
    this.hasAllInOrder = indices.length === all.length && indices.every((index, point) => index === point);
    this.steps = stepsHeld(indices.length, steps);
    this.offsets = {
      cells: arena.reserve(this.cells.byteLength),
      values: arena.reserve(8 * this.steps * indices.length),
    };
  }

  /** Fills in its parts of the tile's memory, and the list at `listOffset` in the header. */
  install({ bytes, address }: Allocation, listOffset: number): void {
    const words = wordsOf(bytes);
    words.set(this.cells, this.offsets.cells / 4);
    writeAddress(words, listOffset + pointList.cells, address + this.offsets.cells);
    writeAddress(words, listOffset + pointList.values, address + this.offsets.values);
    words[(listOffset + pointList.count) / 4] = this.indices.length;
    this.values = new Float64Array(
      bytes.buffer,
      bytes.byteOffset + this.offsets.values,
      this.steps * this.indices.length,
    ).fill(0);
  }

  /** Takes a wave's values from a burst's, which have a row for each step. */
  gather(rows: Float64Array, firstRow: number, steps: number): void {
    const { indices, values } = this;
    for (let step = 0, at = 0; step < steps; step++) {
      const start = (firstRow + step) * this.all.length;
      for (let point = 0; point < indices.length; point++) values[at++] = rows[start + indices[point]];
    }
  }

  /**
   * Moves a wave's values to a burst's. Points that it did not reach are still +0, and another wave may have them,
   * unless this one `isFirst` in those rows.
   */
  scatter(rows: Float64Array, firstRow: number, steps: number, isFirst: boolean): void {
    const { indices, values } = this;
    if (isFirst && this.hasAllInOrder) {
      rows.set(values.subarray(0, steps * indices.length), firstRow * indices.length);
    } else {
      for (let step = 0, at = 0; step < steps; step++) {
        const start = (firstRow + step) * this.all.length;
        for (let point = 0; point < indices.length; point++) {
          const value = values[at++];
          if (!Object.is(value, 0)) rows[start + indices[point]] = value;
        }
      }
    }
    values.fill(0, 0, steps * indices.length);
  }
}
