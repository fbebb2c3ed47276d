/** Where everything goes in a tile's memory. */
import { headerOf, totalsOf } from '../../codegen/cpu/header.js';
import { type CellLayout, layoutOf, LINE } from '../../codegen/cpu/layout.js';
import { kernelPasses, type Program } from '../../stencil/program.js';
import { type Box, boxOf, cellsIn, product, shapeOf } from '../../volume/box.js';
import { bytesPerCell } from '../../volume/field-type.js';
import { dot } from '../../volume/grid.js';
import { roundUp } from '../packing.js';
import { Arena } from './arena.js';
import { pointBytes } from './points.js';
import { maxRegions } from './regions.js';
import { waveOffsets } from './wave-words.js';

const PAGE = 4096;
/** A wave has room for one strip for so many of the tile's cells, within these limits. */
const [CELLS_PER_STRIP, FEWEST_STRIPS, MOST_STRIPS] = [64, 32, 512];

/** Byte offsets. The header comes first, with room for a wave. */
export interface TileMap {
  /** Side arrays and points are still to be added to it. */
  readonly arena: Arena;
  readonly maxStrips: number;
  readonly totals: number;
  readonly totalsLength: number;
  readonly buffers: readonly number[];
  /** The cell at the start of every buffer, and how many each has room for. */
  readonly corner: readonly number[];
  readonly cells: number;
}

/** Loads may go this many bytes past a buffer. Their values are discarded. */
function overreachOf(program: Program, { strides }: CellLayout): number {
  let farthest = 0;
  for (const { nodes } of kernelPasses(program)) {
    for (const node of nodes) {
      if (node.op === 'load')
        farthest = Math.max(
          farthest,
          Math.abs(dot(node.offset, strides)) * bytesPerCell(program.slots[node.field]),
        );
    }
  }
  return farthest + LINE;
}

export function mapTile(program: Program, layout: CellLayout, storage: Box, threads: number): TileMap {
  const { order, rowAxis, strides, align } = layout;
  const corner = storage.low.with(rowAxis, Math.floor(storage.low[rowAxis] / align) * align);
  const cells = roundUp(shapeOf({ low: corner, high: storage.high })[order[0]] * strides[order[0]], align);
  const maxStrips = Math.max(
    FEWEST_STRIPS,
    Math.min(MOST_STRIPS, Math.floor(cellsIn(storage) / CELLS_PER_STRIP)),
  );
  const totalsLength = maxRegions(threads) * totalsOf(program).length;
  const overreach = overreachOf(program, layout);

  const arena = new Arena();
  arena.reserve(headerOf(program).wave + 4 * waveOffsets(program, maxRegions(threads), maxStrips).end);
  const totals = arena.reserve(8 * totalsLength);
  const first = arena.reserve(overreach) + roundUp(overreach, LINE);
  const buffers = program.slots.map((type, buffer) => {
    const bytes = cells * bytesPerCell(type);
    // Stagger the buffers within a page: a load stalls behind a recent store to the same place in another one.
    if (bytes >= PAGE) arena.bytes += (((first + buffer * 21 * LINE - arena.bytes) % PAGE) + PAGE) % PAGE;
    return arena.reserve(bytes);
  });
  arena.reserve(overreach);
  return { arena, maxStrips, totals, totalsLength, buffers, corner, cells };
}

/** What a tile with room for `capacity` cells takes, with an even share of the points and without side arrays. */
export function tileBytes(program: Program, steps: number, capacity: readonly number[]): number {
  const layout = layoutOf(program, capacity);
  // A tile of one axis may start part-way through a vector.
  const storage = boxOf(capacity.length === 1 ? [capacity[0] + layout.align] : capacity);
  const share = product(capacity) / product(program.shape);
  const points = [program.injected, program.recorded].map(({ length }) =>
    pointBytes(Math.ceil(share * length), capacity.length, steps),
  );
  return mapTile(program, layout, storage, 1).arena.bytes + points[0] + points[1];
}
