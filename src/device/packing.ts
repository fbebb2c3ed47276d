import { cellsIn, shapeOf, slabs } from '../volume/box.js';
import { bytesPerCell, type FieldType, viewAs } from '../volume/field-type.js';
import { denseGrid, dot, type Grid, rowMajorStrides } from '../volume/grid.js';
import type { Part } from './device.js';

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

/** Packed parts follow each other, each in row-major order and starting on a multiple of 8 bytes. */
export function packedLayout(
  parts: readonly Part[],
  slots: readonly FieldType[],
): { offsets: number[]; bytes: number } {
  let bytes = 0;
  const offsets = parts.map(({ buffer, box }) => {
    const offset = roundUp(bytes, 8);
    bytes = offset + cellsIn(box) * bytesPerCell(slots[buffer]);
    return offset;
  });
  return { offsets, bytes };
}

/** Each part's cells in `packed`, which must itself start on a multiple of 8 bytes. */
export function packedGrids(parts: readonly Part[], slots: readonly FieldType[], packed: Uint8Array): Grid[] {
  const { offsets } = packedLayout(parts, slots);
  return parts.map(({ buffer, box }, index) =>
    denseGrid(viewAs(slots[buffer], packed.buffer, packed.byteOffset + offsets[index], cellsIn(box)), box),
  );
}

/** The bytes of packed parts from `start` to `end`, as they lie in a staging buffer on a device. */
export interface StagedRange {
  readonly start: number;
  end: number;
  /** Where `start` is in the staging buffer, so that cells are as well aligned there as among the packed parts. */
  readonly lead: number;
  /** The cell at `index` of a piece is number `origin + dot(index, strides)` of its type in the staging buffer. */
  readonly pieces: (Part & { readonly origin: number; readonly strides: readonly number[] })[];
}

/** The whole words that hold a range in its staging buffer. */
export const paddedBytes = ({ start, end, lead }: StagedRange): number => roundUp(lead + end - start, 4);

/** Cuts packed parts into ranges that each fit a staging buffer. */
export function stagedRanges(
  parts: readonly Part[],
  types: readonly FieldType[],
  stagingBytes: number,
): StagedRange[] {
  const room = stagingBytes - 8;
  const { offsets } = packedLayout(parts, types);
  const ranges: StagedRange[] = [];
  for (const [index, { buffer, box: whole }] of parts.entries()) {
    const cellBytes = bytesPerCell(types[buffer]);
    let start = offsets[index];
    for (const box of slabs(whole, Math.floor(room / cellBytes))) {
      const end = start + cellsIn(box) * cellBytes;
      if (ranges.length === 0 || end - ranges.at(-1)!.start > room)
        ranges.push({ start, end, lead: start % 8, pieces: [] });
      const range = ranges.at(-1)!;
      const strides = rowMajorStrides(shapeOf(box));
      const origin = (start - range.start + range.lead) / cellBytes - dot(box.low, strides);
      range.pieces.push({ buffer, box, origin, strides });
      start = range.end = end;
    }
  }
  return ranges;
}
