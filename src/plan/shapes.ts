/** The shapes of tiles and their halos: exactly, or quickly enough to compare thousands of plans. */
import { type TiledGrid, tileGrids } from '../halo/grids.js';
import type { Halos } from '../halo/halos.js';
import { accessesOf } from '../halo/reach.js';
import { reachOfStep } from '../halo/skew.js';
import { sizesInProportion } from '../halo/tiling.js';
import type { Program } from '../stencil/program.js';
import { remember } from '../system/memo.js';
import { partsOf } from './cost/solver.js';
import { sum } from './numbers.js';
import type { CompletePlan } from './plan.js';

/** A tile's own cells along each axis, and how many of its two sides there have a neighbour. */
export interface TileShape {
  readonly sizes: readonly number[];
  readonly sides: readonly number[];
}

/** Every way to cut a shape into exactly `count` tiles, those that cut the first axis most coming first. */
export function tilingsOf(shape: readonly number[], count: number): number[][] {
  if (shape.length === 1) return count <= shape[0] ? [[count]] : [];
  const most = Math.min(count, shape[0]);
  return Array.from({ length: most }, (_, fewer) => most - fewer)
    .filter((first) => count % first === 0)
    .flatMap((first) => tilingsOf(shape.slice(1), count / first).map((rest) => [first, ...rest]));
}

export function evenSizes(shape: readonly number[], tiles: readonly number[]): number[][] {
  return tiles.map((count, axis) => sizesInProportion(shape[axis], Array<number>(count).fill(1)));
}

/** Of an even tiling, the largest tile with the most neighbours. */
export function worstTile({ shape, wraps }: Program, tiles: readonly number[]): TileShape {
  return {
    sizes: tiles.map((count, axis) => Math.ceil(shape[axis] / count)),
    sides: tiles.map((count, axis) => (wraps[axis] ? 2 : Math.min(2, count - 1))),
  };
}

const reaches = new WeakMap<Program, number[]>();

/** A solver swaps before each part of its step, so its halos are those of the part that reads furthest. */
function reachOfSolver(solver: Program): number[] {
  const parts = partsOf(solver).filter(({ grid }) => grid === 0);
  return solver.shape.map((_, axis) => {
    const farthest = (pass: number) =>
      Math.max(0, ...[...accessesOf(solver)[pass].radius.values()].map((radius) => radius[axis]));
    return Math.max(0, ...parts.map(({ program }) => sum(program.sequences.step.map(farthest))));
  });
}

/** The cells of halo that a step uses up along each axis. */
export function reachOf(program: Program): number[] {
  return remember(reaches, program, () => (program.solver ? reachOfSolver(program) : reachOfStep(program)));
}

/** A tile with the outer halo that `steps` steps need, were every field to reach equally far. */
export function withHalo(program: Program, { sizes, sides }: TileShape, steps: number): number[] {
  const reach = reachOf(program);
  return sizes.map((size, axis) => size + sides[axis] * reach[axis] * steps);
}

const knownGrids = new WeakMap<Program, Map<string, readonly TiledGrid[]>>();
/** Enough for one search, and few enough that a long one does not fill memory. */
const MAX_KNOWN = 300;

type Tiled = Pick<CompletePlan, 'tileSizes' | 'haloDepth'>;

/** The tiles and halos of each of a program's grids. */
export function gridsFor(program: Program, { tileSizes, haloDepth }: Tiled): readonly TiledGrid[] {
  const known = remember(knownGrids, program, () => new Map<string, readonly TiledGrid[]>());
  if (known.size > MAX_KNOWN) known.clear();
  return remember(known, `${tileSizes.join(' ')} ${haloDepth}`, () =>
    tileGrids(program, tileSizes, haloDepth),
  );
}

/** Those of the outermost grid, which the plan describes. */
export function halosFor(program: Program, plan: Tiled): Halos {
  return gridsFor(program, plan)[0].halos;
}
