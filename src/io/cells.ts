import { HaloclineError } from '../system/errors.js';
import { show } from '../system/format.js';
import { type Box, boxOf, cellsIn, slabs } from '../volume/box.js';
import { arrayTypes, bytesOf, type FieldArray, type FieldType } from '../volume/field-type.js';
import { copyBox, denseGrid, type Grid, rowMajorStrides } from '../volume/grid.js';

/** Cells that are converted or gathered at a time, which bounds the extra memory that a file takes. */
export const CHUNK_CELLS = 2 ** 18;

/** What we need of an `ndarray`. With no `stride` it is dense and row-major. */
export interface Cells {
  /** The values. */
  readonly data: FieldArray;
  /** Cells along each axis. */
  readonly shape: readonly number[];
  /** The distance in `data` between neighbours on each axis. The default is row-major. */
  readonly stride?: readonly number[];
  /** The index in `data` of the first cell. The default is 0. */
  readonly offset?: number;
}

/** An array that need not fit in memory. `read` gives a box's cells in row-major order. */
export interface StoredCells {
  readonly shape: readonly number[];
  readonly type: FieldType;
  read(box: Box): FieldArray;
}

/** What can be drawn or written out. */
export type ReadableCells = Cells | StoredCells;

/** Goes by the array's tag, since `instanceof` fails on arrays from another realm. */
function findType(data: unknown): FieldType | undefined {
  const tag = (data as FieldArray | undefined)?.[Symbol.toStringTag];
  return (Object.keys(arrayTypes) as FieldType[]).find((type) => arrayTypes[type].name === tag);
}

export function isCells(value: unknown): value is Cells {
  const { data, shape } = (value ?? {}) as Partial<Cells>;
  return Array.isArray(shape) && findType(data) !== undefined;
}

export function typeOf(data: FieldArray): FieldType {
  const type = findType(data);
  if (type) return type;
  throw new HaloclineError(`Expected an array of f32, f64, i32 or u8 cells, but got ${show(data)}.`);
}

export function gridOf({ data, shape, stride, offset }: Cells): Grid {
  return { data, origin: offset ?? 0, strides: stride ?? rowMajorStrides(shape) };
}

/** A scalar as an array of one cell, for code that walks along axes. */
export function withAnAxis(cells: Cells): Cells {
  return cells.shape.length > 0 ? cells : { data: cells.data, shape: [1], offset: cells.offset };
}

export function typeOfCells(cells: ReadableCells): FieldType {
  return 'read' in cells ? cells.type : typeOf(cells.data);
}

/** A grid that has at least the cells of `box`. */
export function gridOver(cells: ReadableCells, box: Box): Grid {
  return 'read' in cells ? denseGrid(cells.read(box), box) : gridOf(cells);
}

/** The cells' bytes in row-major order, a chunk at a time. Each chunk is valid until the next is asked for. */
export function* chunksOf(cells: ReadableCells): Generator<Uint8Array> {
  const whole = boxOf(cells.shape);
  if (cells.shape.length === 0) {
    const { data, origin } = gridOver(cells, whole);
    yield bytesOf(data.subarray(origin, origin + 1));
    return;
  }
  const scratch = new arrayTypes[typeOfCells(cells)](Math.min(CHUNK_CELLS, cellsIn(whole)));
  for (const slab of slabs(whole, CHUNK_CELLS)) {
    copyBox(gridOver(cells, slab), denseGrid(scratch, slab), slab);
    yield bytesOf(scratch.subarray(0, cellsIn(slab)));
  }
}

/** The index of the cell at `position` in row-major order. */
export function indexAt(position: number, shape: readonly number[]): number[] {
  return rowMajorStrides(shape).map((stride, axis) => Math.floor(position / stride) % shape[axis]);
}
