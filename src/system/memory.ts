import { totalmem } from 'node:os';
import { cgroupLimit } from './cgroup.js';

let quota: number | undefined;

/** Bytes that this process's container or job may use. Batch schedulers set it on a group above the process's own. */
export function memoryQuota(root = '/'): number {
  return cgroupLimit('memory', root, (read) => Number(read('memory.max') ?? read('memory.limit_in_bytes')));
}

/** Bytes of memory that this process may use: the machine's, or its container's limit if that is lower. */
export function hostMemory(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Infinity, (quota ??= memoryQuota()));
}
