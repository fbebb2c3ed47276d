import { product } from '../volume/box.js';
import type { Assignment } from './assignments.js';
import { sum } from './numbers.js';
import { sizesInProportion, Tiling } from '../halo/tiling.js';

type Sizes = readonly (readonly number[])[];

const PASSES = 40;

/** How long each worker takes over a step, given the time that a worker of each device takes for a cell. */
export function workerTimes(
  sizes: Sizes,
  workers: readonly Assignment[],
  cellTimes: readonly number[],
  positions = new Tiling(sizes).positions,
): number[] {
  const cellsOf = (tile: number): number => product(positions[tile].map((index, axis) => sizes[axis][index]));
  return workers.map(({ device, tiles }) => cellTimes[device] * sum(tiles.map(cellsOf)));
}

/**
 * Moves the cuts so that workers finish together, as far as their grid allows. Each layer of tiles shrinks by how
 * late its slowest worker is:
 *
 *     |  fast  |  slow  |    becomes    |    fast   |slow |
 */
export function evenOut(
  given: Sizes,
  workers: readonly Assignment[],
  cellTimes: readonly number[],
): number[][] {
  const { positions } = new Tiling(given);
  const slowest = (sizes: Sizes): number => Math.max(...workerTimes(sizes, workers, cellTimes, positions));
  const exact = given.map((sizes) => [...sizes]);
  let best = given.map((sizes) => [...sizes]);
  for (let pass = 0; pass < PASSES; pass++) {
    for (const axis of given.keys()) {
      const latest = given[axis].map(() => 0);
      workerTimes(exact, workers, cellTimes, positions).forEach((time, worker) => {
        for (const tile of workers[worker].tiles)
          latest[positions[tile][axis]] = Math.max(latest[positions[tile][axis]], time);
      });
      // The root damps the change, since a worker with tiles in several layers pulls on all of them.
      const weights = exact[axis].map((size, layer) => size / Math.sqrt(latest[layer]));
      const scale = sum(given[axis]) / sum(weights);
      exact[axis] = weights.map((weight) => weight * scale);
    }
    const whole = exact.map((weights, axis) => sizesInProportion(sum(given[axis]), weights));
    if (slowest(whole) < slowest(best)) best = whole;
  }
  return best;
}
