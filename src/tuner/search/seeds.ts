import type { Partition } from '../../plan/cost/step.js';
import { usualTileCount } from '../../plan/devices.js';
import { leastBy } from '../../plan/numbers.js';
import { tilingsOf } from '../../plan/shapes.js';
import { remember } from '../../system/memo.js';
import { groupsBy } from '../../topology/machine.js';
import { combinations } from '../../volume/box.js';
import { dot, rowMajorStrides } from '../../volume/grid.js';
import { type PerformanceModel, together } from '../model.js';
import { partition } from './partitions.js';

/** Orders in which to take devices: the fastest, the least crowded, and the fastest on few hosts. */
function pickingOrders(model: PerformanceModel): number[][] {
  const { routes, devices } = model;
  const slowness = devices.map(({ threads }, device) => 1 / model.rateOf(device) / threads);
  const greedy = (cost: (device: number, crowding: number) => number): number[] => {
    const users = routes.capacities.map(() => 1);
    const crowding = (device: number) =>
      Math.max(...routes.up[device].channels.map((channel) => users[channel] / routes.capacities[channel]));
    const left = [...devices.keys()];
    return devices.map(() => {
      const next = leastBy(left, (device) => cost(device, crowding(device)));
      for (const channel of routes.up[next].channels) users[channel]++;
      return left.splice(left.indexOf(next), 1)[0];
    });
  };
  const fastest = greedy((device, crowding) => slowness[device] * crowding ** 0.01);
  const leastCrowded = greedy((device, crowding) => slowness[device] ** 0.01 * crowding);
  const byHost = groupsBy(model, ({ host }) => host.name).flatMap((host) =>
    fastest.filter((each) => host.includes(each)),
  );
  return [fastest, leastCrowded, byHost];
}

/** Up to here every number of devices is tried, and beyond it only halves of the most. */
const EVERY_COUNT = 16;

function halvings(most: number): number[] {
  return most > 1 ? [...halvings(most >> 1), most] : [1];
}

/** For each number of devices, a few likely sets. */
export function likelySets(model: PerformanceModel, maxDevices: number): number[][] {
  const most = Math.min(maxDevices, model.devices.length);
  const counts = [...Array(most + 1).keys()].filter(
    (n) => n > 0 && (n <= EVERY_COUNT || halvings(most).includes(n)),
  );
  const sets = pickingOrders(model).flatMap((order) =>
    counts.map((count) => order.slice(0, count).sort((a, b) => a - b)),
  );
  return [...new Map(sets.map((set) => [`${set}`, set])).values()];
}

/** Fills the grid of tiles block by block, so that each run of `owners` gets a compact block. */
function inBlocks(owners: readonly number[], tiles: readonly number[], block: readonly number[]): number[] {
  const outer = rowMajorStrides(tiles.map((count, axis) => count / block[axis]));
  const inner = rowMajorStrides(block);
  return combinations(tiles.map((count) => [...Array(count).keys()])).map((position) => {
    const ofBlock = position.map((index, axis) => Math.floor(index / block[axis]));
    const inBlock = position.map((index, axis) => index % block[axis]);
    return owners[dot(ofBlock, outer) * inner[0] * block[0] + dot(inBlock, inner)];
  });
}

/** Every tiling with a tile for each of `owners`: in rows, and in each shape of block that gives a host a compact part. */
export function arrangements(model: PerformanceModel, owners: readonly number[]): Partition[] {
  const hosts = new Map<string | undefined, number[]>();
  for (const device of owners) remember(hosts, model.devices[device].host.name, () => []).push(device);
  const groups = [...hosts.values()];
  const isEven = groups.length > 1 && groups.every(({ length }) => length === groups[0].length);
  return tilingsOf(model.program.shape, owners.length).flatMap((tiles) => {
    const blocks = (isEven ? tilingsOf(tiles, groups[0].length) : []).filter((block) =>
      block.every((count, axis) => tiles[axis] % count === 0),
    );
    return (blocks.length > 0 ? blocks : [tiles]).map((block) =>
      partition(model, tiles, inBlocks(groups.flat(), tiles, block)),
    );
  });
}

/** Partitions of some devices to start from. A CPU alone may run faster in more tiles than it usually gets, or fewer. */
export function seedPartitions(model: PerformanceModel, devices: readonly number[]): Partition[] {
  const running = together(model.devices, devices);
  const counts =
    devices.length === 1
      ? halvings(running[0].threads).map((count) => [count])
      : [running.map((device) => usualTileCount(device, device.threads))];
  return counts.flatMap((each) =>
    arrangements(
      model,
      each.flatMap((count, index) => Array<number>(count).fill(devices[index])),
    ),
  );
}
