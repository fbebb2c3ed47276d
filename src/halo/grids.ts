/**
 * A plan cuts the outermost volume, and a solver's other grids are cut to match, so that `resample` moves
 * few cells between workers. Where that would leave tiles too small to be worth a swap, neighbours are joined:
 *
 *     fine      |0 0 0 0|1 1 1 1|2 2 2 2|3 3 3 3|
 *     coarse    | 0   0 | 1   1 | 2   2 | 3   3 |
 *     coarser   |   0       0   |   2       2   |
 *     coarsest  |       0               0       |
 */
import { gridsOf, type Program } from '../stencil/program.js';
import { combinations, product } from '../volume/box.js';
import { rowMajorStrides } from '../volume/grid.js';
import { Halos } from './halos.js';
import { solverRounds } from './solver-rounds.js';
import { sizesInProportion } from './tiling.js';

/** Computing this many cells takes about as long as a swap. */
const GATHER_BELOW_CELLS = 2 ** 15;
/** A plan that asks for small tiles gets them on the next grid too, which in 3D has this share of the cells. */
const GATHER_BELOW_SHARE = 1 / 8;
/** The length of a round on a grid that has no halo to pay for it. */
const FREE_DEPTH = 64;

export interface TiledGrid {
  readonly halos: Halos;
  /** For each of its tiles, the tile of the outermost grid whose device and worker it shares. */
  readonly parents: readonly number[];
}

/** A tile's extent on one axis. `parent` is what it adds to the number of its parent tile. */
interface Span {
  readonly size: number;
  readonly parent: number;
}

function scaledSpans(sizes: readonly number[], length: number, stride: number): Span[] {
  const whole = sizes.reduce((sum, size) => sum + size);
  let end = 0;
  const cuts = [0, ...sizes.map((size) => Math.min(length, Math.ceil(((end += size) * length) / whole)))];
  return sizes
    .map((_, index) => ({ size: cuts[index + 1] - cuts[index], parent: index * stride }))
    .filter(({ size }) => size > 0);
}

/** For each axis. A grid with another number of axes has no cuts in common, and is cut along its first. */
function spansOf(shape: readonly number[], outer: readonly (readonly number[])[]): Span[][] {
  const counts = outer.map(({ length }) => length);
  if (shape.length === outer.length)
    return shape.map((length, axis) => scaledSpans(outer[axis], length, rowMajorStrides(counts)[axis]));
  return shape.map((length, axis) => {
    const count = axis === 0 ? Math.min(length, product(counts)) : 1;
    return sizesInProportion(length, Array<number>(count).fill(1)).map((size, parent) => ({ size, parent }));
  });
}

function joinedInPairs(spans: readonly Span[]): Span[] {
  return spans.flatMap(({ size, parent }, index) =>
    index % 2 === 0 ? [{ size: size + (spans[index + 1]?.size ?? 0), parent }] : [],
  );
}

function gathered(spans: Span[][], shape: readonly number[], leastCells: number): Span[][] {
  const count = product(spans.map(({ length }) => length));
  if (count === 1 || product(shape) / count >= leastCells) return spans;
  const thickness = spans.map(({ length }, axis) => (length > 1 ? shape[axis] / length : Infinity));
  const axis = thickness.indexOf(Math.min(...thickness));
  return gathered(spans.with(axis, joinedInPairs(spans[axis])), shape, leastCells);
}

function cutGrids(program: Program, tileSizes: readonly (readonly number[])[], depth: number): TiledGrid[] {
  const outermost = new Halos(program, tileSizes, depth);
  const outerCells = product(program.shape) / outermost.tiling.boxes.length;
  const leastCells = Math.min(GATHER_BELOW_CELLS, GATHER_BELOW_SHARE * outerCells);
  return gridsOf(program).map((grid, number) => {
    if (number === 0) return { halos: outermost, parents: [...outermost.tiling.boxes.keys()] };
    const spans = gathered(spansOf(grid.shape, tileSizes), grid.shape, leastCells);
    const parents = combinations(spans).map((tile) => tile.reduce((sum, { parent }) => sum + parent, 0));
    // Halos stay as thick as the outermost's, measured against the volume.
    const scale = Math.min(1, Math.max(...grid.shape) / Math.max(...program.shape));
    const ownDepth = parents.length > 1 || grid.wraps.includes(true) ? Math.ceil(depth * scale) : FREE_DEPTH;
    const sizes = spans.map((axis) => axis.map(({ size }) => size));
    return { halos: new Halos(grid, sizes, ownDepth, solverRounds(program, number, ownDepth)), parents };
  });
}

const latest = new WeakMap<Program, { key: string; grids: readonly TiledGrid[] }>();

/** The tiles of each of a program's grids, given the outermost's. A loop of runs gets the same ones, with all that they have worked out. */
export function tileGrids(
  program: Program,
  tileSizes: readonly (readonly number[])[],
  depth: number,
): readonly TiledGrid[] {
  const key = JSON.stringify([tileSizes, depth]);
  if (latest.get(program)?.key !== key)
    latest.set(program, { key, grids: cutGrids(program, tileSizes, depth) });
  return latest.get(program)!.grids;
}
