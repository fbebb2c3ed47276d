import { axisOrder } from '../../plan/axis-order.js';
import type { Program } from '../../stencil/program.js';
import { bytesPerCell } from '../../volume/field-type.js';

/** Bytes in a cache line, and in the widest vector. */
export const LINE = 64;

/** How the cells of a CPU tile lie in memory. Kernels have it compiled in. */
export interface CellLayout {
  /** The volume's axes from the outermost loop to the innermost. */
  readonly order: readonly number[];
  /** The innermost axis, whose cells are contiguous. */
  readonly rowAxis: number;
  /** Cells between neighbours along each axis of the volume. */
  readonly strides: readonly number[];
  /** Rows start on a multiple of this many cells, which is a whole number of vectors of any field. */
  readonly align: number;
}

/** The outermost axis that is long enough for a wave of blocks to travel along. */
export function frontAxis(shape: readonly number[]): number {
  const order = axisOrder(shape);
  return order.find((axis) => shape[axis] >= 16) ?? order[0];
}

export function rowAlignment(program: Program): number {
  return LINE / Math.min(4, ...program.slots.map(bytesPerCell));
}

/** Rows or planes a large power of two apart would fight over the same cache sets. */
function spreadOut(cells: number, align: number): number {
  const lines = Math.ceil(cells / align);
  return lines < 32 ? lines * align : ((lines + Math.min(64, Math.floor(lines / 64))) | 1) * align;
}

export function layoutOf(program: Program, capacity: readonly number[]): CellLayout {
  const order = axisOrder(program.shape);
  const align = rowAlignment(program);
  const rowAxis = order[order.length - 1];
  // A row keeps its cells' alignment in the volume, so one that starts part-way needs room before it.
  const startsAligned = capacity[rowAxis] === program.shape[rowAxis] && !program.wraps[rowAxis];
  const strides: number[] = [];
  let stride = 1;
  for (const axis of order.toReversed()) {
    strides[axis] = stride;
    stride = spreadOut(stride * capacity[axis] + (axis === rowAxis && !startsAligned ? align : 0), align);
  }
  return { order, rowAxis, strides, align };
}
