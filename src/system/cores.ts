import { availableParallelism } from 'node:os';
import { cgroupLimit } from './cgroup.js';

let quota: number | undefined;

/** How many cores' worth of time this process's container may use. */
export function cpuQuota(root = '/'): number {
  return cgroupLimit('cpu', root, (read) => {
    const [time, period] = read('cpu.max')?.split(' ') ?? [
      read('cpu.cfs_quota_us'),
      read('cpu.cfs_period_us'),
    ];
    return Number(time) / Number(period);
  });
}

/** Cores that this process may keep busy: those that it may run on, or its container's quota if that is lower. */
export function usableCores(): number {
  return Math.min(availableParallelism(), Math.ceil((quota ??= cpuQuota())));
}
