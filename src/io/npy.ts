import { HaloclineError } from '../system/errors.js';
import { formatShape, show } from '../system/format.js';
import { type Box, boxOf, cellsIn, product, shapeOf, slabs } from '../volume/box.js';
import { arrayTypes, bytesOf, bytesPerCell, type FieldArray, type FieldType } from '../volume/field-type.js';
import { copyBox, denseGrid, dot, type Grid, rowMajorStrides } from '../volume/grid.js';
import { swapBytes } from './array-file.js';
import { type Cells, CHUNK_CELLS, chunksOf, gridOf, indexAt, type StoredCells, typeOf } from './cells.js';
import { convert } from './convert.js';
import { type InputFile, withInputFile, writeAtomically, writeInPlace, type WriteOptions } from './file.js';
import { encodeNpyHeader, type NpyHeader, parseNpyHeader } from './npy-header.js';

export function readNpyHeader(path: string): NpyHeader {
  return withInputFile(path, parseNpyHeader);
}

function checkInside(path: string, shape: readonly number[], box: Box): void {
  const inside = shape.every((size, axis) => box.low[axis] >= 0 && box.high[axis] <= size);
  if (box.low.length !== shape.length || !inside) {
    throw new HaloclineError(
      `${path} has shape ${formatShape(shape)}, which does not hold the cells from ${show(box.low)} to ${show(box.high)}.`,
    );
  }
}

/** Cuts a box into pieces that are each one stretch of a row-major file, starting at cell `first`. */
export function* stretches(shape: readonly number[], box: Box): Generator<{ piece: Box; first: number }> {
  const lengths = shapeOf(box);
  const lastCutAxis = lengths.findLastIndex((length, axis) => length !== shape[axis]);
  const contiguous = product(lengths.slice(Math.max(0, lastCutAxis)));
  const strides = rowMajorStrides(shape);
  for (const piece of slabs(box, Math.min(contiguous, CHUNK_CELLS))) {
    yield { piece, first: dot(piece.low, strides) };
  }
}

/** Converts a box's cells to `type` and stores them in `into`. With no `into` it only checks that they convert. */
function transfer(file: InputFile, header: NpyHeader, box: Box, type: FieldType, into?: Grid): void {
  if (header.shape.length === 0) {
    // A scalar is walked as one cell of one axis.
    return transfer(file, { ...header, shape: [1] }, boxOf([1]), type, into && { ...into, strides: [1] });
  }
  const { stored, bigEndian, fortranOrder, dataOffset } = header;
  // A file in Fortran order is a row-major one with its axes reversed.
  const inFileOrder = (list: readonly number[]) => (fortranOrder ? list.toReversed() : list);
  const shape = inFileOrder(header.shape);
  const target = into && { ...into, strides: inFileOrder(into.strides) };
  const capacity = Math.min(CHUNK_CELLS, cellsIn(box));
  const raw = new ArrayBuffer(capacity * stored.bytes);
  const sameType = stored.fieldType === type;
  const cells = sameType ? new arrayTypes[type](raw) : new arrayTypes[type](capacity);
  for (const { piece, first } of stretches(shape, {
    low: inFileOrder(box.low),
    high: inFileOrder(box.high),
  })) {
    const count = cellsIn(piece);
    const bytes = Buffer.from(raw, 0, count * stored.bytes);
    file.readInto(bytes, dataOffset + first * stored.bytes);
    if (bigEndian) swapBytes(bytes, stored.bytes);
    if (!sameType) {
      const locationOf = (i: number) =>
        `${file.path}, cell [${inFileOrder(indexAt(first + i, shape)).join(', ')}]`;
      convert(stored.decode(raw, count), cells, { integers: stored.integers, locationOf });
    }
    if (target) copyBox(denseGrid(cells, piece), target, piece);
  }
}

/** Reads the cells of `box` into `into`, in row-major order and converted to its type. */
export function readNpyBox(path: string, box: Box, into: FieldArray): void {
  withInputFile(path, (file) => {
    const header = parseNpyHeader(file);
    checkInside(path, header.shape, box);
    transfer(file, header, box, typeOf(into), denseGrid(into, box));
  });
}

/** A file as an array of `type` that stays on the disk. */
export function openNpy(path: string, type: FieldType): StoredCells {
  const read = (box: Box): FieldArray => {
    const cells = new arrayTypes[type](cellsIn(box));
    readNpyBox(path, box, cells);
    return cells;
  };
  return { shape: readNpyHeader(path).shape, type, read };
}

/** Reads a whole file into cells of its shape. They are left as they were if a value does not convert. */
export function readNpy(path: string, into: Cells): void {
  withInputFile(path, (file) => {
    const header = parseNpyHeader(file);
    const [box, type] = [boxOf(into.shape), typeOf(into.data)];
    checkInside(path, header.shape, box);
    if (header.stored.fieldType !== type) transfer(file, header, box, type);
    transfer(file, header, box, type, gridOf(into));
  });
}

/** Writes all the cells, atomically and a chunk at a time. */
export function writeNpy(path: string, cells: Cells, options?: WriteOptions): void {
  writeAtomically(
    path,
    (write) => {
      write(encodeNpyHeader(cells.shape, typeOf(cells.data)));
      for (const chunk of chunksOf(cells)) write(chunk);
    },
    options,
  );
}

/** Creates a file of zeros for `writeNpyBox` to fill. Give it its final name once every box is written. */
export function createNpy(
  path: string,
  shape: readonly number[],
  type: FieldType,
  options?: WriteOptions,
): void {
  const header = encodeNpyHeader(shape, type);
  const bytes = product(shape) * bytesPerCell(type);
  writeAtomically(
    path,
    (write) => {
      write(header);
      if (bytes > 0) write(new Uint8Array(1), header.length + bytes - 1);
    },
    options,
  );
}

/** Writes a box's cells, given in row-major order. Several processes may each write their own boxes at once. */
export function writeNpyBox(path: string, box: Box, cells: FieldArray, options?: WriteOptions): void {
  const { shape, stored, bigEndian, fortranOrder, dataOffset } = readNpyHeader(path);
  checkInside(path, shape, box);
  if (stored.fieldType !== typeOf(cells) || bigEndian || fortranOrder) {
    throw new HaloclineError(`${path} was not created for ${typeOf(cells)} cells in row-major order.`);
  }
  writeInPlace(
    path,
    (write) => {
      let done = 0;
      for (const { piece, first } of stretches(shape, box)) {
        const end = done + cellsIn(piece);
        write(bytesOf(cells.subarray(done, end)), dataOffset + first * stored.bytes);
        done = end;
      }
    },
    options,
  );
}
