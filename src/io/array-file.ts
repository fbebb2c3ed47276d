/** What every format that `load` reads has in common. */
import { HaloclineError } from '../system/errors.js';
import { formatBytes, formatShape } from '../system/format.js';
import { boxOf, product } from '../volume/box.js';
import { arrayTypes, type FieldType } from '../volume/field-type.js';
import { copyBox, denseGrid } from '../volume/grid.js';
import { type Cells, CHUNK_CELLS, gridOf, indexAt, typeOf } from './cells.js';
import { convert, type Origin, type Values } from './convert.js';
import type { NpyHeader } from './npy-header.js';
import type { NpyType } from './npy-types.js';

/** For the formats that are read whole, both as stored and unpacked. */
export const MAX_FILE_BYTES = 2 ** 32;
/** Deflate cannot shrink data by more than this. */
export const MAX_COMPRESSION = 1032;

export interface ArrayFile extends Origin {
  readonly shape: number[];
  /** Whether the first axis varies fastest in `chunks`, and not the last. */
  readonly fortranOrder?: boolean;
  /** The metres between cells on each axis, where the file states them. */
  readonly spacing?: { readonly metres: readonly number[]; readonly unitIsAssumed: boolean };
  /** Text always has rows and columns, even where it holds a list. */
  readonly isText?: boolean;
  /** What may have been misread. */
  readonly warnings?: readonly string[];
  /** All the values in order, on their way to a field of this type. */
  chunks(type: FieldType): Iterable<Values> | AsyncIterable<Values>;
}

export function damaged(path: string, format: string, detail: string): HaloclineError {
  const cause = detail.replace(/\.$/, '');
  return new HaloclineError(`${path} is a truncated or damaged ${format}: ${cause}. Copy or save it again.`);
}

/** Refuses a file whose size, or whose array's, is past the limit. */
export function checkSize(path: string, bytes: number, shape?: readonly number[]): void {
  if (bytes <= MAX_FILE_BYTES) return;
  const what = shape ? `its ${formatShape(shape)} values take` : 'it has';
  throw new HaloclineError(
    `${path} is too large: ${what} ${formatBytes(bytes)}, and the limit is ${formatBytes(MAX_FILE_BYTES)}, ` +
      'packed or unpacked. Save the array as .npy, which has none.',
  );
}

export function cellLocation(
  path: string,
  shape: readonly number[],
  fortranOrder = false,
): Origin['locationOf'] {
  return (position) => {
    const index = fortranOrder ? indexAt(position, shape.toReversed()).reverse() : indexAt(position, shape);
    return `${path}, cell [${index.join(', ')}]`;
  };
}

/** A .npy file, or one in an archive. */
export function npyArrayFile(path: string, header: NpyHeader, chunks: ArrayFile['chunks']): ArrayFile {
  const { shape, fortranOrder, stored } = header;
  return {
    shape,
    fortranOrder,
    integers: stored.integers,
    locationOf: cellLocation(path, shape, fortranOrder),
    chunks,
  };
}

export interface Encoding {
  readonly shape: readonly number[];
  readonly stored: NpyType;
  readonly bigEndian: boolean;
  /** The position of the first value among the bytes. */
  readonly dataOffset: number;
}

/** Decodes the values in a stream of bytes. Each chunk is valid until the next is asked for. */
export async function* decodeStream(
  bytes: AsyncIterable<Buffer>,
  { shape, stored, bigEndian, dataOffset }: Encoding,
): AsyncGenerator<Values> {
  let left = product(shape);
  const raw = new ArrayBuffer(Math.min(left, CHUNK_CELLS) * stored.bytes);
  let [skip, filled, surplus] = [dataOffset, 0, 0];
  for await (const piece of bytes) {
    let at = Math.min(skip, piece.length);
    skip -= at;
    while (at < piece.length && left > 0) {
      const count = Math.min(left, CHUNK_CELLS);
      const chunk = Buffer.from(raw, 0, count * stored.bytes);
      const copied = piece.copy(chunk, filled, at);
      at += copied;
      filled += copied;
      if (filled < chunk.length) break;
      if (bigEndian) swapBytes(chunk, stored.bytes);
      yield stored.decode(raw, count);
      [left, filled] = [left - count, 0];
    }
    // A checksum follows the values, and is worth reading on for, but not without end.
    surplus += piece.length - at;
    if (surplus > CHUNK_CELLS) return;
  }
  if (left > 0) throw new Error('it ends too soon');
}

/** Reverses the order of the bytes in each value. */
export function swapBytes(bytes: Buffer, bytesPerValue: number): void {
  if (bytesPerValue > 1) bytes[`swap${(8 * bytesPerValue) as 16 | 32 | 64}`]();
}

/** Stores a file's values in as many cells. They are left as they were if a value does not convert. */
export async function store(file: ArrayFile, into: Cells): Promise<void> {
  const type = typeOf(into.data);
  const converted = new arrayTypes[type](product(file.shape));
  let done = 0;
  for await (const values of file.chunks(type)) {
    const locationOf = (position: number) => file.locationOf(done + position);
    convert(values, converted.subarray(done), { integers: file.integers, locationOf });
    done += values.length;
  }
  const whole = boxOf(into.shape);
  const source = denseGrid(converted, whole);
  const columnMajor = into.shape.map((_, axis) => product(into.shape.slice(0, axis)));
  copyBox(file.fortranOrder ? { ...source, strides: columnMajor } : source, gridOf(into), whole);
}
