/** Parts as the rectangles that a driver can copy between a tile and the host, with no packing. */
import { combinations, encloses, shapeOf } from '../../../volume/box.js';
import { bytesPerCell } from '../../../volume/field-type.js';
import { dot } from '../../../volume/grid.js';
import type { Part } from '../../device.js';
import type { Storage } from '../../gpu/storage.js';
import { packedLayout } from '../../packing.js';
import type { ClBuffer } from '../api/buffer.js';
import type { RectEnd, Region } from '../api/queue.js';

export interface Rectangle {
  readonly buffer: ClBuffer;
  readonly at: RectEnd;
  readonly region: Region;
  /** Where its bytes are among the packed parts. */
  readonly start: number;
  readonly end: number;
}

/** An axis of a box in memory, in bytes. */
interface Run {
  length: number;
  readonly pitch: number;
}

/** Innermost first. Axes that follow each other with no gap are one run, and the first run counts bytes. */
function runsOf(shape: readonly number[], strides: readonly number[], cellBytes: number): Run[] {
  const runs = [{ length: cellBytes, pitch: 1 }];
  for (let axis = shape.length - 1; axis >= 0; axis--) {
    const [length, pitch, inner] = [shape[axis], strides[axis] * cellBytes, runs.at(-1)!];
    if (pitch === inner.length * inner.pitch) inner.length *= length;
    else if (length > 1) runs.push({ length, pitch });
  }
  return runs;
}

/** Nothing if the tile is in several banks, or stores its axes in another order than packed parts do. */
export function rectanglesOf(storage: Storage<ClBuffer>, parts: readonly Part[]): Rectangle[] | undefined {
  const { banks, types } = storage;
  const { offsets } = packedLayout(parts, types);
  const rectangles: Rectangle[] = [];
  for (const [index, { buffer: number, box }] of parts.entries()) {
    const { buffer, origin, strides } = storage.cells(0, number);
    const isRowMajor = strides.every((stride, axis) => stride % (strides[axis + 1] ?? stride) === 0);
    if (banks.length > 1 || !isRowMajor || !encloses(banks[0].owned, box)) return undefined;
    const [shape, cellBytes] = [shapeOf(box), bytesPerCell(types[number])];
    if (shape.includes(0)) continue;
    const single = { length: 1, pitch: 0 };
    const [row, rows = single, slices = single, ...outer] = runsOf(shape, strides, cellBytes);
    const region = [row.length, rows.length, slices.length] as const;
    const first = (origin + dot(box.low, strides)) * cellBytes;
    const steps = outer
      .toReversed()
      .map(({ length, pitch }) => Array.from({ length }, (_, at) => at * pitch));
    let start = offsets[index];
    for (const shifts of combinations(steps)) {
      const offset = shifts.reduce((sum, shift) => sum + shift, first);
      const end = start + row.length * rows.length * slices.length;
      rectangles.push({
        buffer,
        at: { offset, rowPitch: rows.pitch, slicePitch: slices.pitch },
        region,
        start,
        end,
      });
      start = end;
    }
  }
  return rectangles;
}

/** Drivers copy a rectangle row by row, which is far slower than a packing kernel when there are many short ones. */
const LONG_ROW_BYTES = 256;
const FEW = 8;

export function isQuickToCopy(rectangles: readonly Rectangle[]): boolean {
  return (
    rectangles.length <= FEW &&
    rectangles.every(({ region: [bytes, rows, slices] }) => bytes >= LONG_ROW_BYTES || rows * slices <= FEW)
  );
}
