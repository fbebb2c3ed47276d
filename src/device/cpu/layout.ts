import { kernelPasses, type Program } from '../../stencil/program.js';
import { type Box, shapeOf } from '../../volume/box.js';
import { bytesPerCell } from '../../volume/field-type.js';
import { dot } from '../../volume/grid.js';
import { axisOrder } from '../../plan/axis-order.js';
import { roundUp } from '../packing.js';

/** Bytes in a cache line, and in the widest vector. */
export const LINE = 64;
/** Kernels always have four loops. A volume with fewer axes leaves the outer ones a single turn. */
export const LOOPS = 4;
export const ROW_LOOP = LOOPS - 1;

/** How the cells of a tile lie in memory. Kernels have it compiled in. */
export interface Layout {
  /** For each loop from the outermost, its axis of the volume, or -1. */
  readonly axes: readonly number[];
  /** Cells between neighbours along each axis of the volume. */
  readonly strides: readonly number[];
  /** Rows start on a multiple of this many cells, which is a whole number of vectors of any field. */
  readonly align: number;
}

/** Values by axis, rearranged by loop. */
export function byLoop<T>({ axes }: Pick<Layout, 'axes'>, values: readonly T[], absent: T): T[] {
  return axes.map((axis) => (axis < 0 ? absent : values[axis]));
}

function loopAxes(shape: readonly number[]): number[] {
  return [...Array<number>(LOOPS - shape.length).fill(-1), ...axisOrder(shape)];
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

export function layoutOf(program: Program, capacity: readonly number[]): Layout {
  const axes = loopAxes(program.shape);
  const align = rowAlignment(program);
  const rowAxis = axes[ROW_LOOP];
  // A row keeps its cells' alignment in the volume, so one that starts part-way needs room before it.
  const startsAligned = capacity[rowAxis] === program.shape[rowAxis] && !program.wraps[rowAxis];
  const strides: number[] = [];
  let stride = 1;
  for (const axis of axes.filter((each) => each >= 0).reverse()) {
    strides[axis] = stride;
    stride = spreadOut(stride * capacity[axis] + (axis === rowAxis && !startsAligned ? align : 0), align);
  }
  return { axes, strides, align };
}

/** Where a tile's buffers are, in bytes from the start of its memory. */
export interface Arena {
  /** The cell at the start of every buffer. */
  readonly corner: readonly number[];
  readonly cells: number;
  readonly buffers: readonly number[];
  readonly bytes: number;
}

/** `reserved` bytes come first. The slack at both ends is for loads past the volume, whose values are discarded. */
export function arenaOf(program: Program, layout: Layout, storage: Box, reserved: number): Arena {
  const { axes, strides, align } = layout;
  const corner = storage.low.map((low, axis) =>
    axis === axes[ROW_LOOP] ? Math.floor(low / align) * align : low,
  );
  const outer = axes[LOOPS - program.shape.length];
  const cells = roundUp(shapeOf({ low: corner, high: storage.high })[outer] * strides[outer], align);
  const farthest = kernelPasses(program)
    .flatMap(({ nodes }) => nodes)
    .reduce(
      (most, node) =>
        node.op === 'load'
          ? Math.max(most, Math.abs(dot(node.offset, strides)) * bytesPerCell(program.slots[node.field]))
          : most,
      0,
    );
  const slack = roundUp(farthest, LINE) + LINE;
  let end = roundUp(reserved, LINE) + slack;
  const buffers = program.slots.map((type, buffer) => {
    // Stagger the buffers within a page: a load stalls behind a recent store to the same place in another one.
    const start = roundUp(end, 4096) + ((buffer * 21 * LINE) % 4096);
    end = start + cells * bytesPerCell(type);
    return start;
  });
  return { corner, cells, buffers, bytes: end + slack };
}
