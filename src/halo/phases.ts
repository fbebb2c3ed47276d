import { type Box, cellsIn, grow, intersect, isEmpty, overlaps, subtract, withRange } from '../volume/box.js';
import type { Schedule } from './strategy.js';
import type { Tiling } from './tiling.js';

/** What a schedule knows when it cuts one tile's round into phases. */
export interface TileRound {
  readonly tiling: Tiling;
  readonly tile: number;
  /** The cells that neighbours will be sent at the end of the round. */
  readonly innerHalos: readonly Box[];
}

/**
 * A schedule names the cells that the round's last pass leaves to a second phase, or none for a single phase.
 * Sides at infinity stay there; the others slope inwards for earlier passes (see `phasesOf`).
 */
const secondPhases: Record<Schedule, (round: TileRound) => Box | undefined> = {
  bulk: () => undefined,
  overlap: core,
  split: laterHalf,
};

function everywhere(own: Box): Box {
  return { low: own.low.map(() => -Infinity), high: own.high.map(() => Infinity) };
}

/** As much of the tile as stays clear of every inner halo. */
function core({ tiling, tile, innerHalos }: TileRound): Box | undefined {
  if (innerHalos.length === 0) return undefined;
  const own = tiling.boxes[tile];
  const size = (box: Box): number => cellsIn(intersect(box, own));
  let kept = everywhere(own);
  for (const halo of innerHalos.toSorted((a, b) => cellsIn(b) - cellsIn(a))) {
    if (!overlaps(kept, halo)) continue;
    const ways = own.low.flatMap((_, axis) => [
      withRange(kept, axis, halo.high[axis], kept.high[axis]),
      withRange(kept, axis, kept.low[axis], halo.low[axis]),
    ]);
    kept = ways.reduce((best, way) => (size(way) > size(best) ? way : best));
  }
  return size(kept) > 0 ? kept : undefined;
}

/** Neighbours start with the halves that face each other, so each half only ever waits for its like. */
function laterHalf({ tiling, tile }: TileRound): Box | undefined {
  const { counts, boxes, positions } = tiling;
  const cutAxes = [...counts.keys()].filter((axis) => counts[axis] > 1);
  if (cutAxes.length === 0) return undefined;
  // The thinnest direction has the largest faces. All tiles must agree on it.
  const thickness = (axis: number): number => boxes[boxes.length - 1].high[axis] / counts[axis];
  const axis = cutAxes.reduce((best, other) => (thickness(other) < thickness(best) ? other : best));
  const own = boxes[tile];
  const middle = Math.floor((own.low[axis] + own.high[axis]) / 2);
  const [low, high] = positions[tile][axis] % 2 === 0 ? [-Infinity, middle] : [middle, Infinity];
  return withRange(everywhere(own), axis, low, high);
}

/**
 * For each phase, the boxes of each pass. The first phase does all that its final cells depend on:
 *
 *     pass 2      |11222222211|
 *     pass 1     1|11122222111|1      `overlap` at depth 3
 *     pass 0    11|11112221111|11
 */
export function phasesOf(
  schedule: Schedule,
  round: TileRound,
  boxes: readonly Box[],
  skews: readonly number[][],
): Box[][][] {
  const last = secondPhases[schedule](round);
  const total = skews[skews.length - 1];
  const later =
    last &&
    skews.map((skew) =>
      grow(
        last,
        skew.map((lag, axis) => lag - total[axis]),
      ),
    );
  const phases = later
    ? [
        boxes.map((box, pass) => subtract(box, later[pass])),
        boxes.map((box, pass) => [intersect(box, later[pass])].filter((part) => !isEmpty(part))),
      ]
    : [boxes.map((box) => [box])];
  return phases.filter((phase) => phase.some((parts) => parts.length > 0));
}
