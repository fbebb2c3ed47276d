/** The sizes of the processor's caches, where the system tells them. */
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { remember } from '../../system/memo.js';

const files = new Map<string, string>();

function cacheFile(level: 2 | 3, name: string): string {
  const path = `/sys/devices/system/cpu/cpu0/cache/index${level}/${name}`;
  return remember(files, path, () => {
    try {
      return readFileSync(path, 'utf8');
    } catch {
      // Only Linux has these files.
      return '';
    }
  });
}

/** The size of a core's own cache. */
export function privateCacheBytes(): number {
  return Math.min(parseInt(cacheFile(2, 'size')) || 512, 2048) * 1024;
}

/** The size of the last caches that so many threads have between them, if the system spreads them out. */
export function sharedCacheBytes(threads: number): number {
  const sharers = [...cacheFile(3, 'shared_cpu_map').replace(/[^\da-f]/g, '')]
    .map((digit) => parseInt(digit, 16).toString(2).replaceAll('0', '').length)
    .reduce((sum, bits) => sum + bits, 0);
  const caches = Math.min(threads, Math.ceil(availableParallelism() / (sharers || Infinity))) || 1;
  return caches * (parseInt(cacheFile(3, 'size')) || 32_768) * 1024;
}
