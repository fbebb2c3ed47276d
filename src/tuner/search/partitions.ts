/** Partitions in which every tile has a worker to itself, and is sized to that worker's speed. */
import { sizesInProportion } from '../../halo/tiling.js';
import { partsOf } from '../../plan/cost/solver.js';
import { type Partition, placedTiles, secondsOfTiles } from '../../plan/cost/step.js';
import { residenceOf, tileBytes } from '../../plan/memory.js';
import { sum } from '../../plan/numbers.js';
import { withHalo } from '../../plan/shapes.js';
import { remember } from '../../system/memo.js';
import type { Variant } from '../../topology/machine.js';
import { mean } from '../../topology/statistics.js';
import { combinations } from '../../volume/box.js';
import { dot, rowMajorStrides } from '../../volume/grid.js';
import type { Candidate } from '../candidate.js';
import { type PerformanceModel, together } from '../model.js';

/** The share of a device's cap that its tiles' own cells may take, which leaves the rest for halos. */
const ROOM_FOR_CELLS = 0.95;

const knownRoom = new WeakMap<PerformanceModel, number[]>();

/** The share of the volume that each device has room for. */
function roomOf(model: PerformanceModel): number[] {
  return remember(knownRoom, model, () =>
    model.whole.plan.memory.map((cap, device) =>
      cap === null ? Infinity : (ROOM_FOR_CELLS * cap) / tileBytes(model.whole, device, model.program.shape),
    ),
  );
}

/** Shares that add up to 1 and follow `weights`, except that none passes its cap while another has room. */
function cappedShares(weights: readonly number[], caps: readonly number[]): number[] {
  const shares = weights.map(() => 0);
  let [shareLeft, weightLeft] = [1, sum(weights)];
  for (const index of [...weights.keys()].sort((a, b) => caps[a] / weights[a] - caps[b] / weights[b] || 0)) {
    shares[index] = Math.min(caps[index], (shareLeft * weights[index]) / weightLeft);
    shareLeft -= shares[index];
    weightLeft -= weights[index];
  }
  return shares;
}

const devicesOf = (owners: readonly number[]): number[] => [...new Set(owners)].sort((a, b) => a - b);

export const tilesOf = ({ tileSizes }: Pick<Partition, 'tileSizes'>): number[] =>
  tileSizes.map(({ length }) => length);

/** Sizes tiles in proportion to speed, as far as memory allows. In a grid, a row gets what its tiles add up to. */
export function partition(
  model: PerformanceModel,
  tiles: readonly number[],
  owners: readonly number[],
): Partition {
  const [threads, counts] = [model.devices.map(() => 0), model.devices.map(() => 0)];
  for (const device of owners) counts[device]++;
  const devices = devicesOf(owners);
  together(model.devices, devices).forEach(({ threads: all, capabilities }, index) => {
    threads[devices[index]] = capabilities.sharedTiles ? all : Math.min(all, counts[devices[index]]);
  });
  const room = roomOf(model);
  const shares = cappedShares(
    owners.map((device) => (model.rateOf(device) * threads[device]) / counts[device]),
    owners.map((device) => room[device] / counts[device]),
  );
  const strides = rowMajorStrides(tiles);
  const tileSizes = tiles.map((count, axis) => {
    const rows = Array<number>(count).fill(0);
    shares.forEach((share, tile) => (rows[Math.floor(tile / strides[axis]) % count] += share));
    // Rounded, so that equal devices get the same cuts whatever their order.
    const weights = rows.map((share) => Math.ceil(1e6 * share * count - 0.5) || 1);
    return sizesInProportion(model.program.shape[axis], weights);
  });
  return { tileSizes, owners, threads };
}

/** The slowest tile sets the pace. The others count a little, so that a search can cross a plateau. */
const WEIGHT_OF_OTHERS = 0.02;

/** A partition's seconds for a step by formula, or infinity if its tiles seem not to fit. */
export function quickCost(model: PerformanceModel, cut: Partition, depth: number): number {
  const { program, whole } = model;
  const isLimited = (device: number) =>
    whole.plan.memory[device] !== null || model.devices[device].capabilities.maxTileBytes;
  const fits =
    !cut.owners.some(isLimited) ||
    placedTiles(program, cut).every(
      (tile) => residenceOf(whole, tile.device, withHalo(program, tile, depth), 1) === 'resident',
    );
  if (!fits) return Infinity;
  const seconds = secondsOfTiles(program, model, cut, depth);
  return (1 - WEIGHT_OF_OTHERS) * Math.max(...seconds) + WEIGHT_OF_OTHERS * mean(seconds);
}

/** How many partitions a search may look at for the price of `tiles` tiles. A solver's are priced part by part. */
export function looksFor({ program }: PerformanceModel, { owners }: Partition, tiles: number): number {
  return tiles / owners.length / (program.solver ? 4 * partsOf(program).length : 1);
}

/** Partitions one move away: two tiles change devices, or a GPU gives its tile to one that has none. */
export function* neighboursOf(model: PerformanceModel, from: Partition): Generator<Partition> {
  const { owners } = from;
  const tiles = tilesOf(from);
  const unused = [...model.devices.keys()].filter((device) => !owners.includes(device));
  for (const [tile, owner] of owners.entries()) {
    for (let other = tile + 1; other < owners.length; other++) {
      if (owners[other] !== owner)
        yield partition(model, tiles, owners.with(tile, owners[other]).with(other, owner));
    }
    if (owners.indexOf(owner) !== owners.lastIndexOf(owner)) continue;
    for (const device of unused) yield partition(model, tiles, owners.with(tile, device));
  }
}

/** The same grid and devices in a random order. */
export function shuffled(model: PerformanceModel, from: Partition, random: () => number): Partition {
  const keys = from.owners.map(random);
  const owners = [...keys.keys()].sort((a, b) => keys[a] - keys[b]).map((tile) => from.owners[tile]);
  return partition(model, tilesOf(from), owners);
}

/** The same grid with two of its cut axes exchanged. Each link has the same load, but a tile's halos leave in another order. */
export function* transposesOf(
  { program: { shape } }: PerformanceModel,
  from: Partition,
): Generator<Partition> {
  const tiles = tilesOf(from);
  const strides = rowMajorStrides(tiles);
  for (const [a, b] of combinations([[...tiles.keys()], [...tiles.keys()]])) {
    if (a >= b || shape[a] !== shape[b] || Math.min(tiles[a], tiles[b]) < 2) continue;
    const exchanged = <T>(list: readonly T[]): T[] => list.with(a, list[b]).with(b, list[a]);
    const positions = combinations(exchanged(tiles).map((count) => [...Array(count).keys()]));
    const owners = positions.map((position) => from.owners[dot(exchanged(position), strides)]);
    yield { ...from, tileSizes: exchanged(from.tileSizes), owners };
  }
}

/** A partition as a plan with each device's best kernel, unless it does not fit. */
export function candidateOf(
  model: PerformanceModel,
  cut: Partition,
  variant: Variant,
): Candidate | undefined {
  const { haloDepth, schedule, transfers } = variant;
  const devices = devicesOf(cut.owners);
  return model.candidate(devices, {
    tileSizes: cut.tileSizes,
    placement: cut.owners.map((device) => devices.indexOf(device)),
    threads: devices.map((device) => cut.threads[device]),
    kernels: devices.map((device) => model.kernels[device]),
    haloDepth,
    schedule,
    transfers,
  });
}

/** Partitions of one kind have the same number of devices, and tiles of about the same shape. */
export function kindOf({ tileSizes, owners }: Pick<Partition, 'tileSizes' | 'owners'>): string {
  return `${new Set(owners).size} ${tileSizes.map((sizes) => `${sizes.length}/${sum(sizes)}`).sort()}`;
}

export function firstOfEachKind<T>(items: readonly T[], kind: (item: T) => string): T[] {
  const kinds = items.map(kind);
  return items.filter((_, index) => kinds.indexOf(kinds[index]) === index);
}
