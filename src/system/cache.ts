import { createHash, randomUUID } from 'node:crypto';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { scratchFolder } from './scratch.js';

/**
 * The user's cache. Every entry is checked before use and made again if it is damaged, and a cache that is full,
 * read-only or missing costs only time.
 */

const CHECKSUM_LENGTH = 32;
const CHECKSUMS = 'checksums';

function checksumOf(data: string | Uint8Array): string {
  return createHash('sha256').update(data).digest('hex').slice(0, CHECKSUM_LENGTH);
}

/** A short name for a cache entry that changes whenever any of the parts does. */
export function cacheKey(...parts: string[]): string {
  return checksumOf(JSON.stringify(parts));
}

/** Has `create` make a file or folder under a temporary name, so that `path` never holds half of it. */
export function createAtomically(path: string, create: (temporary: string) => void): void {
  const temporary = `${path}.${randomUUID()}.tmp`;
  try {
    create(temporary);
    renameSync(temporary, path);
  } finally {
    rmSync(temporary, { recursive: true, force: true });
  }
}

function unlessFailing<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

function userCacheRoot(): string {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  if (XDG_CACHE_HOME && isAbsolute(XDG_CACHE_HOME)) return XDG_CACHE_HOME;
  if (process.platform === 'win32' && LOCALAPPDATA) return LOCALAPPDATA;
  return join(homedir(), process.platform === 'darwin' ? 'Library/Caches' : '.cache');
}

/** Node's `recursive` never returns in a folder that refuses new ones with ENOENT, as /proc does. */
function makeFolders(folder: string): void {
  if (existsSync(folder)) return;
  if (dirname(folder) !== folder) makeFolders(dirname(folder));
  try {
    mkdirSync(folder, { mode: 0o700 });
  } catch (error) {
    // Another process may have made it meanwhile.
    if (!existsSync(folder)) throw error;
  }
}

/** Code is loaded from the cache, so nobody else may be able to write there. */
function makePrivate(folder: string): string {
  makeFolders(folder);
  if (process.getuid) {
    const { uid, mode } = statSync(folder);
    if (uid !== process.getuid()) throw new Error(`${folder} belongs to another user`);
    if (mode & 0o077) chmodSync(folder, mode & 0o700);
  }
  return folder;
}

/** A topic's folder in the user's cache, if there can be one. It may be full or read-only. */
export function lastingCacheFolder(topic: string): string | undefined {
  return unlessFailing(() => makePrivate(join(makePrivate(join(userCacheRoot(), 'halocline')), topic)));
}

let standIn: string | undefined;

function temporaryCacheFolder(topic: string): string {
  return makePrivate(join((standIn ??= scratchFolder().path), topic));
}

/** A topic's folder in the user's cache, or where there can be none, one that lasts until this thread ends. */
export function cacheFolder(topic: string): string {
  return lastingCacheFolder(topic) ?? temporaryCacheFolder(topic);
}

/** A file's checksum follows its bytes, where a loader of libraries does not look. */
function readChecked(path: string): Buffer | undefined {
  const stored = unlessFailing(() => (statSync(path).isFile() ? readFileSync(path) : undefined));
  const bytes = stored?.subarray(0, -CHECKSUM_LENGTH);
  return bytes && stored?.toString('latin1', bytes.length) === checksumOf(bytes) ? bytes : undefined;
}

function writeChecked(path: string, bytes: Uint8Array): void {
  replaceFile(path, Buffer.concat([bytes, Buffer.from(checksumOf(bytes))]));
}

/** Never in place, since another process may have the old file mapped. */
function replaceFile(path: string, bytes: Uint8Array): void {
  mkdirSync(dirname(path), { recursive: true });
  createAtomically(path, (temporary) => writeFileSync(temporary, bytes));
}

/** What `writeCached` stored, unless it is missing or damaged. */
export function readCached(topic: string, key: string): Buffer | undefined {
  const folder = lastingCacheFolder(topic);
  return folder ? readChecked(join(folder, key)) : undefined;
}

/** Stores bytes as the file `key` in a topic's folder, and says whether it could. */
export function writeCached(topic: string, key: string, bytes: Uint8Array): boolean {
  const folder = lastingCacheFolder(topic);
  if (!folder) return false;
  try {
    writeChecked(join(folder, key), bytes);
    return true;
  } catch {
    return false;
  }
}

/** Bytes from the cache, or else from `make`. */
export async function cachedBytes(
  topic: string,
  key: string,
  make: () => Promise<Uint8Array>,
): Promise<Uint8Array> {
  const stored = readCached(topic, key);
  if (stored) return stored;
  const bytes = await make();
  writeCached(topic, key, bytes);
  return bytes;
}

function holdsIntactFiles(folder: string): boolean {
  const list = readChecked(join(folder, CHECKSUMS));
  const isIntact = ([name, checksum]: string[]): boolean =>
    unlessFailing(() => checksumOf(readFileSync(join(folder, name)))) === checksum;
  return list !== undefined && (JSON.parse(list.toString()) as string[][]).every(isIntact);
}

function writeFiles(folder: string, files: Record<string, Uint8Array>): string {
  for (const [name, bytes] of Object.entries(files)) replaceFile(join(folder, name), bytes);
  const list = Object.entries(files).map(([name, bytes]) => [name, checksumOf(bytes)]);
  writeChecked(join(folder, CHECKSUMS), Buffer.from(JSON.stringify(list)));
  return folder;
}

/**
 * The path of a folder that holds the files which `make` gives, by name, for other programs to open.
 * If the cache cannot take them, the folder lasts until this thread ends.
 */
export async function cachedFiles(
  topic: string,
  key: string,
  make: () => Promise<Record<string, Uint8Array>>,
): Promise<string> {
  const lasting = lastingCacheFolder(topic);
  const parents = [lasting, standIn && join(standIn, topic)].filter((parent) => parent !== undefined);
  const intact = parents.map((parent) => join(parent, key)).find(holdsIntactFiles);
  if (intact) return intact;
  const files = await make();
  const stored = lasting && unlessFailing(() => writeFiles(join(lasting, key), files));
  return stored ?? writeFiles(join(temporaryCacheFolder(topic), key), files);
}
