/** Chooses whichever of the tiles, their devices and the halo depth a plan leaves out, by cost and within memory. */
import { sizesInProportion } from '../halo/tiling.js';
import type { Program } from '../stencil/program.js';
import { formatShape } from '../system/format.js';
import { combinations, product } from '../volume/box.js';
import { dot, rowMajorStrides } from '../volume/grid.js';
import { MAX_TILES, refusePlan } from './check.js';
import { untimedCost } from './cost/compute.js';
import { deepestRound } from './cost/solver.js';
import { depthLadder, MAX_SEARCHED_DEPTH } from './depth-search/search.js';
import { usualTileCount } from './devices.js';
import {
  type Allocation,
  holdsOwnFields,
  isStreamed,
  refuseTiles,
  type Residence,
  residenceOf,
  residences,
} from './memory.js';
import { leastBy, sum } from './numbers.js';
import type { CompletePlan, Plan } from './plan.js';
import { evenSizes, tilingsOf, withHalo, worstTile } from './shapes.js';

export type Cuts = Pick<CompletePlan, 'tiles' | 'tileSizes' | 'placement' | 'haloDepth'>;
/** A program and its devices, whose threads, kernels and caps are settled. */
type Uncut = Allocation<never>;

/** Tilings are compared at this depth, where a step computes on average one layer of halo. */
const COMPARED_DEPTH = 3;

/** The cheapest way to make `count` tiles, if there is one. */
export function bestTiling(program: Program, count: number): number[] | undefined {
  const worker = { costClass: 'gpu', threads: 1, residence: 'resident' } as const;
  return leastBy(tilingsOf(program.shape, count), (tiles) =>
    untimedCost(program, tiles, worstTile(program, tiles), COMPARED_DEPTH, worker),
  );
}

function workersOf({ devices, plan }: Uncut): number[] {
  return devices.map((device, index) => usualTileCount(device, plan.threads[index]));
}

function givenTiles({ tiles, tileSizes }: Plan, devices: number): number[] | undefined {
  const fromSizes = tileSizes?.map(({ length }) => length);
  if (fromSizes && tiles && `${fromSizes}` !== `${tiles}`)
    refusePlan('tiles', tiles, `[${fromSizes.join(', ')}] to match plan.tileSizes, or left out`);
  const given = fromSizes ?? tiles;
  if (given && product(given) < devices)
    refusePlan(
      'tiles',
      given,
      `at least ${devices} tiles in all, one for each device; or name fewer devices`,
    );
  return given && [...given];
}

/** A tile for each worker, or for each entry of a given placement. */
function usualTiles(uncut: Uncut, { placement, devices }: Plan): number[] {
  const { program } = uncut;
  const most = placement?.length ?? sum(workersOf(uncut));
  const least = Math.max(uncut.devices.length, placement?.length ?? 0);
  // A small volume may have no cut into exactly this many, so try fewer, and then more.
  const counts = Array.from({ length: most - least + 1 }, (_, fewer) => most - fewer);
  if (!placement) counts.push(...Array.from({ length: most }, (_, more) => most + more + 1));
  for (const count of counts) {
    const tiles = bestTiling(program, count);
    if (tiles) return tiles;
  }
  const shape = formatShape(program.shape);
  if (placement) {
    const wanted = `as long as a number of tiles that ${shape} can be cut into, with every device in it`;
    refusePlan('placement', placement, wanted);
  }
  const wanted = `at most ${product(program.shape)} devices, since ${shape} has only that many cells`;
  return refusePlan('devices', devices, wanted);
}

/** More and more tiles, each time a multiple of the workers. */
function finerTilings(uncut: Uncut): number[][] {
  const workers = sum(workersOf(uncut));
  return depthLadder(MAX_TILES)
    .filter((each) => each > 1 && each * workers <= MAX_TILES)
    .map((each) => bestTiling(uncut.program, each * workers))
    .filter((tiles) => tiles !== undefined);
}

function placementOf(uncut: Uncut, { placement }: Plan, tileCount: number): number[] {
  if (!placement) {
    const counts = sizesInProportion(tileCount, workersOf(uncut));
    return counts.flatMap((count, device) => Array<number>(count).fill(device));
  }
  const { length: devices } = uncut.devices;
  const usesAll = new Set(placement).size === devices && placement.every((device) => device < devices);
  if (placement.length !== tileCount || !usesAll) {
    const wanted = `${tileCount} numbers from 0 to ${devices - 1}, one for each tile, using every device`;
    refusePlan('placement', placement, wanted);
  }
  return [...placement];
}

/** Halos may add this share to a tile's memory, or this many cells to a small one. */
const [MAX_HALO_SHARE, FREE_HALO_CELLS] = [0.2, 250_000];
/** Depth is what makes streaming bearable, so there halos may double a tile. */
const MAX_STREAMED_HALO_SHARE = 1;
const MAX_DEFAULT_DEPTH = 64;

interface Option {
  readonly tiles: number[];
  readonly haloDepth: number;
  /** Infinite where it seems not to fit, or spends too much memory on halos. */
  readonly cost: number;
}

/** A tiling at each depth that is open. It judges by one tile, since working out all their halos would be too slow. */
function optionsFor(uncut: Uncut, given: Plan, tiles: number[], heedsMemory: boolean): Option[] {
  const { program, devices, plan } = uncut;
  const tile = worstTile(program, tiles);
  const cells = product(tile.sizes);
  const counts = sizesInProportion(product(tiles), workersOf(uncut));
  const ladder = depthLadder(Math.min(MAX_DEFAULT_DEPTH, deepestRound(program)));
  const depths = typeof given.haloDepth === 'number' ? [given.haloDepth] : ladder;
  // A tile with no halo pays nothing for depth, and threads that share it go further without waiting for each other.
  const isFree = tile.sides.every((sides) => sides === 0) && devices[0].capabilities.sharedTiles;
  const deepest = isFree ? MAX_DEFAULT_DEPTH : MAX_SEARCHED_DEPTH;
  return depths.map((haloDepth) => {
    const capacity = withHalo(program, tile, haloDepth);
    const held = counts.map((count, device) =>
      heedsMemory ? residenceOf(uncut, device, capacity, count) : 'resident',
    );
    const haloShare = product(capacity) / cells - 1;
    const isFrugal = held.some(isStreamed)
      ? haloShare <= MAX_STREAMED_HALO_SHARE
      : haloDepth <= deepest && haloShare <= Math.max(MAX_HALO_SHARE, Math.min(3, FREE_HALO_CELLS / cells));
    if (held.includes('too large') || !(isFrugal || haloDepth === depths[0]))
      return { tiles, haloDepth, cost: Infinity };
    const costs = devices.map(({ capabilities: { costClass } }, device) => {
      // The device waits for the worker that has the most tiles and the fewest threads.
      const [count, all] = [counts[device], plan.threads[device]];
      const threads = Math.max(1, Math.floor(all / count));
      const unevenness = (Math.ceil(count / all) * all) / (count * threads);
      return (
        unevenness *
        untimedCost(program, tiles, tile, haloDepth, { costClass, threads, residence: held[device] })
      );
    });
    return { tiles, haloDepth, cost: Math.max(...costs) };
  });
}

/** Each tile as two on the same device, if its longest side can be cut. */
function halved(cuts: Cuts): Cuts | undefined {
  const shortest = cuts.tileSizes.map((sizes) => Math.min(...sizes));
  const axis = shortest.indexOf(Math.max(...shortest));
  if (shortest[axis] < 2 || 2 * cuts.placement.length > MAX_TILES) return undefined;
  const halves = cuts.tileSizes[axis].flatMap((size) => [size - (size >> 1), size >> 1]);
  const tiles = cuts.tiles.with(axis, halves.length);
  const strides = rowMajorStrides(cuts.tiles);
  const placement = combinations(tiles.map((count) => [...Array(count).keys()])).map(
    (position) => cuts.placement[dot(position.with(axis, position[axis] >> 1), strides)],
  );
  return { ...cuts, tiles, tileSizes: cuts.tileSizes.with(axis, halves), placement };
}

/** The cheapest cuts that fit, and how each device then holds its tiles. What fits anyway is cut as if there were no caps. */
export function chooseCuts(uncut: Uncut, given: Plan): { cuts: Cuts; held: Residence[] } {
  const attempt = ({ tiles, haloDepth }: Option) => {
    const tileSizes = given.tileSizes?.map((sizes) => [...sizes]) ?? evenSizes(uncut.program.shape, tiles);
    const cuts = { tiles, tileSizes, placement: placementOf(uncut, given, product(tiles)), haloDepth };
    const allocation = { ...uncut, plan: { ...uncut.plan, ...cuts } };
    return { cuts, allocation, held: residences(allocation) };
  };
  const tiles = givenTiles(given, uncut.devices.length) ?? usualTiles(uncut, given);
  const usual = attempt(leastBy(optionsFor(uncut, given, tiles, false), ({ cost }) => cost));
  if (usual.held.every((each) => each === 'resident')) return usual;

  const isCut = given.tiles ?? given.tileSizes ?? given.placement;
  const options = [tiles, ...(isCut ? [] : finerTilings(uncut))].map((each) =>
    optionsFor(uncut, given, each, true),
  );
  const promising = options.flat().filter(({ cost }) => cost < Infinity);
  for (const option of promising.sort((a, b) => a.cost - b.cost)) {
    const tried = attempt(option);
    if (!tried.held.includes('too large')) return tried;
  }
  // The leanest comes last, so that a refusal names the least memory that would do.
  const leanest = attempt(options[options.length - 1][0]);
  const device = leanest.held.indexOf('too large');
  if (device < 0) return leanest;
  // What a tile takes beside its fields differs between releases, and a plan that was stored must still run.
  if (isCut && holdsOwnFields(leanest.allocation, device)) {
    for (let cuts = halved(leanest.cuts); cuts; cuts = halved(cuts)) {
      const held = residences({ ...uncut, plan: { ...uncut.plan, ...cuts } });
      if (!held.includes('too large')) return { cuts, held };
    }
  }
  return refuseTiles(leanest.allocation, device);
}
