import { readFileSync } from 'node:fs';
import { join } from 'node:path';

function textOf(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return undefined;
  }
}

/**
 * The lowest limit that `limitIn` reads in this process's control group and the groups above it, under either version
 * of Linux's interface. What is not a positive number is no limit. `root` is the root of the file system.
 */
export function cgroupLimit(
  controller: 'cpu' | 'memory',
  root: string,
  limitIn: (read: (file: string) => string | undefined) => number,
): number {
  const memberships = (textOf(join(root, 'proc/self/cgroup')) ?? '').matchAll(/^\d+:([^:]*):(.*)$/gm);
  const folders = [...memberships]
    .filter(([, controllers]) => controllers === '' || controllers.split(',').includes(controller))
    .flatMap(([, controllers, group]) => {
      // A container may see its own group as the top one, whatever path it is told.
      const top = join(root, 'sys/fs/cgroup', controllers && controller);
      return group.split('/').map((_, depth, names) => join(top, ...names.slice(0, depth + 1)));
    });
  const limits = folders.map((folder) => limitIn((file) => textOf(join(folder, file))));
  return Math.min(...limits.filter((limit) => limit > 0));
}
