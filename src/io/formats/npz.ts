/** NumPy's zip archive of .npy files. */
import { crc32 } from 'node:zlib';
import yauzl, { type Entry, type ZipFile } from 'yauzl';
import { HaloclineError, messageOf } from '../../system/errors.js';
import { choices, show } from '../../system/format.js';
import {
  type ArrayFile,
  checkSize,
  damaged,
  decodeStream,
  MAX_COMPRESSION,
  npyArrayFile,
} from '../array-file.js';
import { MAX_NPY_HEADER_BYTES, type NpyHeader, parseNpyHeader } from '../npy-header.js';

const FORMAT = 'zip archive';
const MAX_ENTRIES = 2 ** 16;
const NAMES_SHOWN = 12;

async function findEntry(path: string, zip: ZipFile, name: string | undefined): Promise<Entry> {
  if (zip.entryCount > MAX_ENTRIES)
    throw new HaloclineError(
      `${path} has ${zip.entryCount} arrays, and the limit is ${MAX_ENTRIES}. Save the one that you need as .npy.`,
    );
  const arrays = new Map<string, Entry>();
  for await (const entry of zip.eachEntry()) {
    if (entry.fileName.endsWith('.npy')) arrays.set(entry.fileName.slice(0, -'.npy'.length), entry);
  }
  const names = [...arrays.keys()];
  if (names.length === 0)
    throw new HaloclineError(
      `${path} is a zip archive with no NumPy array in it. If it is a workbook, save one sheet as CSV.`,
    );
  const entry = arrays.get(name ?? (names.length === 1 ? names[0] : '/'));
  if (entry) return entry;
  const listed = choices(names.slice(0, NAMES_SHOWN)) + (names.length > NAMES_SHOWN ? ', among others' : '');
  throw new HaloclineError(
    `${path} has ${name === undefined ? `${names.length} arrays` : `no array ${show(name)}`}. ` +
      `Name ${listed} after a colon, as in ${path}:${names[0]}.`,
  );
}

/** Gives `use` an array's size and bytes, and closes the archive after it. */
async function* withArray<T>(
  path: string,
  name: string | undefined,
  use: (size: number, bytes: AsyncIterable<Buffer>) => AsyncIterable<T>,
): AsyncGenerator<T> {
  let zip: ZipFile | undefined;
  try {
    zip = await yauzl.openPromise(path, { autoClose: false });
    const entry = await findEntry(path, zip, name);
    checkSize(path, entry.uncompressedSize);
    if (entry.uncompressedSize > MAX_COMPRESSION * entry.compressedSize)
      throw new Error('it claims more than it can hold');
    yield* use(entry.uncompressedSize, checked(await zip.openReadStreamPromise(entry), entry.crc32));
  } catch (error) {
    throw error instanceof HaloclineError ? error : damaged(path, FORMAT, messageOf(error));
  } finally {
    zip?.close();
  }
}

/** The library leaves the checksum to its caller. */
async function* checked(bytes: AsyncIterable<Buffer>, expected: number): AsyncGenerator<Buffer> {
  let sum = 0;
  for await (const piece of bytes) {
    sum = crc32(piece, sum);
    yield piece;
  }
  if (sum !== expected) throw new Error('an array does not match its checksum');
}

/** Opens the array of this name, or the only one. */
export async function openNpz(path: string, name: string | undefined): Promise<ArrayFile> {
  const location = name === undefined ? path : `${path}:${name}`;
  const headers = withArray(path, name, async function* (size, bytes) {
    let start = Buffer.alloc(0);
    for await (const piece of bytes) {
      start = Buffer.concat([start, piece]);
      if (start.length > 2 * MAX_NPY_HEADER_BYTES) break;
    }
    yield parseNpyHeader({ path: location, size, read: (at, length) => start.subarray(at, at + length) });
  });
  const header = (await headers.next()).value as NpyHeader;
  await headers.return(undefined);
  return npyArrayFile(location, header, () =>
    withArray(path, name, (_, bytes) => decodeStream(bytes, header)),
  );
}
