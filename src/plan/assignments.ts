import type { CompletePlan } from './plan.js';
import { sizesInProportion } from '../halo/tiling.js';

/** One worker's share of a plan: a GPU, or one thread of a CPU device. */
export interface Assignment {
  readonly device: number;
  readonly tiles: readonly number[];
}

export function tilesOfDevice({ placement }: Pick<CompletePlan, 'placement'>, device: number): number[] {
  return [...placement.keys()].filter((tile) => placement[tile] === device);
}

/** Deals each device's tiles out to its threads, keeping neighbours together. */
export function assignmentsOf({
  placement,
  threads,
}: Pick<CompletePlan, 'placement' | 'threads'>): Assignment[] {
  return threads.flatMap((count, device) => {
    const tiles = tilesOfDevice({ placement }, device);
    const shares = sizesInProportion(tiles.length, Array<number>(count).fill(1));
    return shares.map((share) => ({ device, tiles: tiles.splice(0, share) }));
  });
}

/** For each tile, its worker's place in `workers`. */
export function workerOfTiles(workers: readonly Assignment[]): number[] {
  const owners: number[] = [];
  workers.forEach(({ tiles }, worker) => tiles.forEach((tile) => (owners[tile] = worker)));
  return owners;
}
