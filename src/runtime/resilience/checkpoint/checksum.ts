import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { withInputFile } from '../../../io/file.js';

/** Fixed by the format. Ranges do not depend on who wrote which cells, and each can be hashed on its own. */
const RANGE_BYTES = 2 ** 30;
const CHUNK_BYTES = 2 ** 22;

export interface FileRange {
  readonly path: string;
  readonly start: number;
  readonly end: number;
}

/** Each GiB of a file. */
export function rangesOf(path: string): FileRange[] {
  const size = withInputFile(path, (file) => file.size);
  return Array.from({ length: Math.ceil(size / RANGE_BYTES) }, (_, range) => ({
    path,
    start: range * RANGE_BYTES,
    end: Math.min(size, (range + 1) * RANGE_BYTES),
  }));
}

/** The SHA-256 of each range. */
export async function checksumsOf(ranges: readonly FileRange[]): Promise<string[]> {
  const buffer = new Uint8Array(CHUNK_BYTES);
  const sums: string[] = [];
  for (const { path, start, end } of ranges) {
    const hash = createHash('sha256');
    for (let at = start; at < end; at += CHUNK_BYTES) {
      const chunk = buffer.subarray(0, end - at);
      withInputFile(path, (file) => file.readInto(chunk, at));
      hash.update(chunk);
      // Signals and the lock's heartbeat need the event loop.
      await setImmediate();
    }
    sums.push(hash.digest('hex'));
  }
  return sums;
}
