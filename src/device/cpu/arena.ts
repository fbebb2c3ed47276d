import { type CellLayout, LINE } from '../../codegen/cpu/layout.js';
import { kernelPasses, type Program } from '../../stencil/program.js';
import { type Box, shapeOf } from '../../volume/box.js';
import { bytesPerCell } from '../../volume/field-type.js';
import { dot } from '../../volume/grid.js';
import { roundUp } from '../packing.js';

/** Lays out the parts of a tile's memory one after another. */
export class Arena {
  bytes = 0;

  /** Gives the byte offset of a new part, which starts on a cache line. */
  reserve(bytes: number): number {
    const start = roundUp(this.bytes, LINE);
    this.bytes = start + bytes;
    return start;
  }
}

/** The cells that each of a tile's buffers has room for, and the one that it starts with. */
export function bufferExtent(
  { order, rowAxis, strides, align }: CellLayout,
  storage: Box,
): { corner: number[]; cells: number } {
  const corner = storage.low.with(rowAxis, Math.floor(storage.low[rowAxis] / align) * align);
  const layers = shapeOf({ low: corner, high: storage.high })[order[0]];
  return { corner, cells: roundUp(layers * strides[order[0]], align) };
}

/** Loads may go this many bytes past a buffer. Their values are discarded. */
export function overreachOf(program: Program, { strides }: CellLayout): number {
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

const PAGE = 4096;

/** Gives the byte offset of each buffer. */
export function reserveBuffers(arena: Arena, { slots }: Program, cells: number, overreach: number): number[] {
  arena.reserve(overreach);
  const offsets = slots.map((type, buffer) => {
    // Stagger the buffers within a page: a load stalls behind a recent store to the same place in another one.
    arena.bytes += (((buffer * 21 * LINE - arena.bytes) % PAGE) + PAGE) % PAGE;
    return arena.reserve(cells * bytesPerCell(type));
  });
  arena.reserve(overreach);
  return offsets;
}

/** Stores an address in two words, as 64-bit code reads it. 32-bit code reads the first. */
export function writeAddress(words: Int32Array, byteOffset: number, address: number): void {
  words[byteOffset / 4] = address;
  words[byteOffset / 4 + 1] = Math.floor(address / 2 ** 32);
}

export const wordsOf = ({ buffer, byteOffset, length }: Uint8Array): Int32Array =>
  new Int32Array(buffer, byteOffset, length / 4);
