import { tilingsOf } from '../plan/default-cuts.js';
import { remember } from '../system/memo.js';
import { leastBy } from '../topology/statistics.js';
import { combinations } from '../volume/box.js';
import { dot, rowMajorStrides } from '../volume/grid.js';
import { type Knowledge, type Layout, layOut, together, USUAL_DEPTH } from './layout.js';

/** Orders in which to take devices: the fastest, the least crowded, and the fastest on few hosts. */
function pickingOrders(known: Knowledge): number[][] {
  const { routes, speeds } = known.modelAt(USUAL_DEPTH);
  const slowness = known.devices.map(({ threads }, device) => speeds[device].secondsPerCell / threads);
  const greedy = (cost: (device: number, crowding: number) => number): number[] => {
    const users = routes.capacities.map(() => 1);
    const crowding = (device: number) =>
      Math.max(...routes.up[device].channels.map((channel) => users[channel] / routes.capacities[channel]));
    const left = [...known.devices.keys()];
    return known.devices.map(() => {
      const next = leastBy(left, (device) => cost(device, crowding(device)));
      for (const channel of routes.up[next].channels) users[channel]++;
      return left.splice(left.indexOf(next), 1)[0];
    });
  };
  const fastest = greedy((device, crowding) => slowness[device] * crowding ** 0.01);
  const leastCrowded = greedy((device, crowding) => slowness[device] ** 0.01 * crowding);
  return [fastest, leastCrowded, fastest.toSorted((a, b) => known.devices[a].host - known.devices[b].host)];
}

/** Fills the grid of tiles block by block, so that each run of `workers` gets a compact block. */
function inBlocks(workers: readonly number[], tiles: readonly number[], block: readonly number[]): number[] {
  const blocks = tiles.map((count, axis) => count / block[axis]);
  const [outer, inner] = [rowMajorStrides(blocks), rowMajorStrides(block)];
  const size = inner[0] * block[0];
  return combinations(tiles.map((count) => [...Array(count).keys()])).map((place) => {
    const which = dot(
      place.map((at, axis) => Math.floor(at / block[axis])),
      outer,
    );
    return workers[
      which * size +
        dot(
          place.map((at, axis) => at % block[axis]),
          inner,
        )
    ];
  });
}

/** Every tiling for these workers: in rows, and in each shape of block that gives a host a compact part. */
export function arrangements(known: Knowledge, workers: readonly number[]): Layout[] {
  const hosts = new Map<number, number[]>();
  for (const device of workers) remember(hosts, known.devices[device].host, () => []).push(device);
  const groups = [...hosts.values()];
  const isEven = groups.length > 1 && groups.every(({ length }) => length === groups[0].length);
  return tilingsOf(known.program.shape, workers.length).flatMap((tiles) => {
    const blocks = (isEven ? tilingsOf(tiles, groups[0].length) : []).filter((block) =>
      block.every((count, axis) => tiles[axis] % count === 0),
    );
    return (blocks.length > 0 ? blocks : [tiles]).map((block) =>
      layOut(known, tiles, inBlocks(groups.flat(), tiles, block)),
    );
  });
}

/** Up to here every number of devices is tried, and beyond it only halves of the most. */
const EVERY_COUNT = 16;

function halvings(most: number): number[] {
  return most > 1 ? [...halvings(most >> 1), most] : [1];
}

/** Layouts to start from: for each number of devices, a few likely sets in every tiling. */
export function seedLayouts(known: Knowledge, maxDevices: number): Layout[] {
  const most = Math.min(maxDevices, known.devices.length);
  const counts = [...Array(most + 1).keys()].filter(
    (n) => n > 0 && (n <= EVERY_COUNT || halvings(most).includes(n)),
  );
  const sets = pickingOrders(known).flatMap((order) =>
    counts.map((count) => order.slice(0, count).sort((a, b) => a - b)),
  );
  const teams = sets.flatMap((devices) => {
    // A small volume may run faster on fewer threads.
    if (devices.length === 1)
      return halvings(known.devices[devices[0]].threads).map((n) => Array<number>(n).fill(devices[0]));
    return [
      together(known.devices, devices).flatMap(({ threads }, place) =>
        Array<number>(threads).fill(devices[place]),
      ),
    ];
  });
  const distinct = new Map(teams.map((workers) => [`${workers}`, workers]));
  return [...distinct.values()].flatMap((workers) => arrangements(known, workers));
}
