import { type CellLayout, LINE } from '../../codegen/cpu/layout.js';
import type { SideArray } from '../../stencil/program.js';
import { sideBox } from '../../stencil/sides.js';
import { type Box, cellsIn, encloses, hull, shapeOf } from '../../volume/box.js';
import { aligned, bytesPerCell, viewAs } from '../../volume/field-type.js';
import { copyBox, denseGrid, dot, type Grid } from '../../volume/grid.js';
import { type Arena, wordsOf, writeAddress } from './arena.js';
import type { Allocation } from './slabs.js';

/** A vector at either end of a row reads this far past it, at two entries for each cell. */
const OVERREACH = 4 * LINE;

/** One of a tile's side arrays. It is either a copy in the tile's own memory, or another tile's buffer. */
export class TileSide {
  /** The entries that passes may read. */
  private readonly box: Box;
  private readonly strides: number[] = [];
  private readonly offset: number;
  private memory!: Allocation;
  private words!: Int32Array;
  private own!: Grid;

  constructor(
    private readonly side: SideArray,
    private readonly layout: CellLayout,
    /** Where the header describes it. */
    private readonly headerOffset: number,
    storage: Box,
    /** The entries that it is filled with. */
    private readonly kept: Box | undefined,
    arena: Arena,
  ) {
    const read = sideBox(side, storage);
    this.box = kept && cellsIn(kept) > 0 ? hull([read, kept]) : read;
    layout.order.reduceRight((stride, axis) => (this.strides[axis] = stride) * shapeOf(this.box)[axis], 1);
    // Pages that are never written take no memory, so a side that is always another tile's buffer costs nothing.
    this.offset = arena.reserve(cellsIn(this.box) * bytesPerCell(side.type) + 2 * OVERREACH) + OVERREACH;
  }

  install(memory: Allocation): void {
    const { buffer, byteOffset } = memory.bytes;
    const data = viewAs(this.side.type, buffer, byteOffset + this.offset, cellsIn(this.box));
    this.memory = memory;
    this.words = wordsOf(memory.bytes);
    this.own = { data, origin: -dot(this.box.low, this.strides), strides: this.strides };
    this.pointAt(this.own, memory);
  }

  write(box: Box, from: Uint8Array): void {
    const { buffer, byteOffset } = aligned(from);
    this.copy(box, denseGrid(viewAs(this.side.type, buffer, byteOffset, cellsIn(box)), box));
  }

  /** Fills a box from cells that have the same indices. */
  copy(box: Box, from: Grid): void {
    copyBox(from, this.own, box);
    this.pointAt(this.own, this.memory);
  }

  /** Reads cells where they are, if they are all of it and lie well for that. `memory` is what holds them. */
  alias(box: Box, cells: Grid, memory: Allocation): boolean {
    const { rowAxis } = this.layout;
    const lastEntry = this.box.high.map((high) => high - 1);
    const isWhole = encloses(box, this.kept ?? this.box);
    const isInRows = cells.strides[rowAxis] === 1 || this.side.scales[rowAxis] === 0;
    const isInside =
      this.offsetOf(cells, this.box.low, memory) >= OVERREACH &&
      this.offsetOf(cells, lastEntry, memory) + OVERREACH < memory.bytes.length;
    if (isWhole && isInRows && isInside) this.pointAt(cells, memory);
    return isWhole && isInRows && isInside;
  }

  private offsetOf({ data, origin, strides }: Grid, index: readonly number[], memory: Allocation): number {
    return (
      data.byteOffset - memory.bytes.byteOffset + (origin + dot(index, strides)) * data.BYTES_PER_ELEMENT
    );
  }

  private pointAt(cells: Grid, memory: Allocation): void {
    writeAddress(this.words, this.headerOffset, memory.address + this.offsetOf(cells, [], memory));
    this.words.set(cells.strides, this.headerOffset / 4 + 2);
  }
}
