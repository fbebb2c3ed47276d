import { sizesInProportion } from '../halo/tiling.js';
import type { CompletePlan } from './plan.js';

/** One worker's share of a plan: a GPU, or some of a CPU device's threads. */
export interface Assignment {
  readonly device: number;
  readonly tiles: readonly number[];
  /** The threads that work together in each of its tiles. */
  readonly threads: number;
}

export function tilesOfDevice({ placement }: Pick<CompletePlan, 'placement'>, device: number): number[] {
  return [...placement.keys()].filter((tile) => placement[tile] === device);
}

/** Gives a device a worker for each thread or for each tile, whichever are fewer, and keeps neighbours together. */
export function assignmentsOf(plan: Pick<CompletePlan, 'placement' | 'threads'>): Assignment[] {
  return plan.threads.flatMap((count, device) => {
    const tiles = tilesOfDevice(plan, device);
    const even = Array<number>(Math.min(count, tiles.length)).fill(1);
    const threads = sizesInProportion(count, even);
    return sizesInProportion(tiles.length, even).map((share, worker) => ({
      device,
      tiles: tiles.splice(0, share),
      threads: threads[worker],
    }));
  });
}

/** For each tile, its worker's index in `workers`. */
export function workerOfTiles(workers: readonly Assignment[]): number[] {
  const owners: number[] = [];
  workers.forEach(({ tiles }, worker) => tiles.forEach((tile) => (owners[tile] = worker)));
  return owners;
}
