import type { Program } from '../stencil/program.js';
import { product } from '../volume/box.js';
import { reachOfStep } from '../halo/skew.js';

/** Every way to cut a shape into exactly `count` tiles. */
export function tilingsOf(shape: readonly number[], count: number): number[][] {
  if (shape.length === 1) return count <= shape[0] ? [[count]] : [];
  const divisors = Array.from({ length: Math.min(count, shape[0]) }, (_, less) => less + 1).filter(
    (n) => count % n === 0,
  );
  return divisors
    .toReversed()
    .flatMap((first) => tilingsOf(shape.slice(1), count / first).map((rest) => [first, ...rest]));
}

/** For each axis, a tile's outer halo at depth 1 as a share of its own cells. */
function haloShares(program: Program, tiles: readonly number[], reach: readonly number[]): number[] {
  return tiles.map((count, axis) => {
    const sides = program.wraps[axis] ? 2 : Math.min(2, count - 1);
    return (sides * reach[axis] * count) / program.shape[axis];
  });
}

/** A cut across the rows makes them shorter and its halos scattered, which costs as much as this many cells. */
const ROW_CUT_COST = 16;

/** The way to make `count` tiles with the least halo, if there is one. `rowAxis` is contiguous in memory. */
export function bestTiling(program: Program, count: number, rowAxis: number): number[] | undefined {
  const reach = reachOfStep(program);
  const cost = (tiles: number[]): number => {
    const uneven = product(
      tiles.map((n, axis) => (Math.ceil(program.shape[axis] / n) * n) / program.shape[axis]),
    );
    const rowCuts = ((tiles[rowAxis] - 1) * ROW_CUT_COST) / program.shape[rowAxis];
    return haloShares(program, tiles, reach).reduce((sum, share) => sum + share, rowCuts + (uneven - 1) / 4);
  };
  return tilingsOf(program.shape, count).sort((a, b) => cost(a) - cost(b))[0];
}

const DEPTHS = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32];
/** What starting a round costs, in cell updates of one thread or of a GPU. */
const ROUND_COST = { cpu: 200_000, gpu: 2_000_000 };
/** A CPU's round also sweeps memory once, which takes a little longer than a step in cache. */
const SWEEP_COST = 1.2;
/** Halos may add this share to a tile's memory, or this many cells to a small one. */
const [MAX_HALO_SHARE, FREE_HALO_CELLS] = [0.2, 250_000];

/** The depth that best trades redundant cells against the cost of each round. */
export function bestDepth(program: Program, tiles: readonly number[], kind: 'cpu' | 'gpu'): number {
  const shares = haloShares(program, tiles, reachOfStep(program));
  const cells = product(program.shape) / product(tiles);
  const growth = (depth: number): number => product(shares.map((share) => 1 + share * depth));
  const perRound = ROUND_COST[kind] / cells + (kind === 'cpu' ? SWEEP_COST : 0);
  const cost = (depth: number): number => growth((depth - 1) / 2) + perRound / depth;
  const affordable = (depth: number): boolean =>
    growth(depth) - 1 <= Math.max(MAX_HALO_SHARE, Math.min(3, FREE_HALO_CELLS / cells));
  return DEPTHS.filter(affordable).reduce((best, depth) => (cost(depth) < cost(best) ? depth : best), 1);
}
