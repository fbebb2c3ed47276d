import { type Box, combinations } from '../volume/box.js';
import { dot, rowMajorStrides } from '../volume/grid.js';

/** Part of a box, and where its cells really are. */
export interface Share {
  readonly tile: number;
  readonly box: Box;
  readonly source: Box;
}

/** Splits `length` cells in proportion to `weights`, giving each at least one. */
export function sizesInProportion(length: number, weights: readonly number[]): number[] {
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  let [weightSoFar, start] = [0, 0];
  return weights.map((weight, index) => {
    weightSoFar += weight;
    const ideal = Math.round((length * weightSoFar) / total);
    const size = Math.min(Math.max(ideal, start + 1), length - (weights.length - 1 - index)) - start;
    start += size;
    return size;
  });
}

/** The volume cut into a grid of tiles, numbered in row-major order. */
export class Tiling {
  readonly counts: readonly number[];
  /** Each tile's position in the grid of tiles. */
  readonly positions: readonly (readonly number[])[];
  /** Each tile's own cells. */
  readonly boxes: readonly Box[];
  private readonly cuts: readonly number[][];

  constructor(tileSizes: readonly (readonly number[])[]) {
    this.counts = tileSizes.map((sizes) => sizes.length);
    this.cuts = tileSizes.map((sizes) => {
      let end = 0;
      return [0, ...sizes.map((size) => (end += size))];
    });
    this.positions = combinations(tileSizes.map((sizes) => [...sizes.keys()]));
    this.boxes = this.positions.map((position) => ({
      low: position.map((at, axis) => this.cuts[axis][at]),
      high: position.map((at, axis) => this.cuts[axis][at + 1]),
    }));
  }

  /** Cuts a box into the parts that each tile owns. Cells past an end of the volume come from the other end. */
  shares(box: Box): Share[] {
    const strides = rowMajorStrides(this.counts);
    return combinations(this.cuts.map((cuts, axis) => spans(cuts, box.low[axis], box.high[axis]))).map(
      (parts) => ({
        tile: dot(
          parts.map(({ index }) => index),
          strides,
        ),
        box: { low: parts.map(({ low }) => low), high: parts.map(({ high }) => high) },
        source: {
          low: parts.map(({ low, lap }) => low - lap),
          high: parts.map(({ high, lap }) => high - lap),
        },
      }),
    );
  }
}

/** `lap` is the multiple of the axis's length that the span lies beyond. */
function spans(cuts: readonly number[], from: number, to: number) {
  const length = cuts[cuts.length - 1];
  const found: { index: number; low: number; high: number; lap: number }[] = [];
  for (let low = from; low < to;) {
    const lap = Math.floor(low / length) * length;
    const index = cuts.findIndex((cut) => cut > low - lap) - 1;
    const high = Math.min(to, cuts[index + 1] + lap);
    found.push({ index, low, high, lap });
    low = high;
  }
  return found;
}
