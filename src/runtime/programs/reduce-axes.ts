/** `reduceInto` a field that keeps some axes. The hosts do it, a part of that field at a time. */
import { addTerm, type ExactSum } from '../../stencil/exact-sum.js';
import type { ReductionOp, SolverOperation } from '../../stencil/program.js';
import { type Box, boxOf, cellsIn, shapeOf, slabs } from '../../volume/box.js';
import type { FieldArray } from '../../volume/field-type.js';
import { dot, rowMajorStrides } from '../../volume/grid.js';
import type { Peers } from '../transport/peers.js';
import type { ResidentData } from '../workers/resident-data.js';
import { Partials, rounded } from './partials.js';

/** The exact sums of this many entries take about 2 MiB. */
const ENTRIES_AT_ONCE = 4096;

/** Folds a row of cells into the entries from `first` on, `stride` apart. */
type RowFolder = (row: FieldArray, first: number, stride: number) => void;

/** What `sum`, the rounded `a + b`, lacks (Knuth's two-sum). */
function errorOf(a: number, b: number, sum: number): number {
  const fromB = sum - a;
  return a - (sum - fromB) + (b - fromB);
}

/** Two f64s hold most sums exactly, and take terms several times faster. `finish` adds them to the `sums`. */
function summing(sums: readonly ExactSum[]): { fold: RowFolder; finish(): void } {
  const [highs, lows] = [new Float64Array(sums.length), new Float64Array(sums.length)];
  const fold: RowFolder = (row, first, stride) => {
    for (let cell = 0, entry = first; cell < row.length; cell++, entry += stride) {
      const high = highs[entry] + row[cell];
      const error = errorOf(highs[entry], row[cell], high);
      const low = lows[entry] + error;
      if (errorOf(lows[entry], error, low) === 0) {
        highs[entry] = high;
        lows[entry] = low;
      } else {
        addTerm(sums[entry], row[cell]);
      }
    }
  };
  const finish = (): void => {
    for (const parts of [highs, lows]) sums.forEach((sum, entry) => addTerm(sum, parts[entry]));
  };
  return { fold, finish };
}

function comparing(
  op: 'min' | 'max',
  entries: readonly Float64Array[],
): { fold: RowFolder; finish?(): void } {
  const fold: RowFolder = (row, first, stride) => {
    for (let cell = 0, entry = first; cell < row.length; cell++, entry += stride) {
      const best = entries[entry];
      best[0] = op === 'min' ? Math.min(best[0], row[cell]) : Math.max(best[0], row[cell]);
    }
  };
  return { fold };
}

/** Folds each cell into the entry `dot(cell, strides) - first`. */
async function foldSlabs(
  op: ReductionOp,
  entries: readonly Float64Array[],
  source: AsyncIterable<{ box: Box; cells: FieldArray }>,
  { strides, first }: { strides: readonly number[]; first: number },
): Promise<void> {
  const folder = op === 'sum' ? summing(entries) : comparing(op, entries);
  for await (const { box, cells } of source) {
    const length = shapeOf(box).at(-1)!;
    let end = 0;
    for (const { low } of slabs(box, length))
      folder.fold(cells.subarray(end, (end += length)), dot(low, strides) - first, strides.at(-1)!);
  }
  folder.finish?.();
}

export async function reduceAxes(
  data: ResidentData,
  peers: Peers,
  { grid: number, slot, op, small }: SolverOperation & { kind: 'reduceAxes' },
): Promise<void> {
  const grid = data.grids[number];
  const { shape, type } = data.program.smallFields[small];
  const strides = rowMajorStrides(shape).map((stride, axis) => (shape[axis] > 1 ? stride : 0));
  for (const part of slabs(boxOf(shape), ENTRIES_AT_ONCE)) {
    const high = part.high.map((end, axis) => (shape[axis] > 1 ? end : grid.program.shape[axis]));
    const first = dot(part.low, strides);
    const partials = new Partials(Array<ReductionOp>(cellsIn(part)).fill(op));
    await foldSlabs(op, partials.each, grid.ownCells(slot, { low: part.low, high }), { strides, first });
    await partials.mergeAcross(peers);
    partials.each.forEach(
      (total, index) => (data.small.arrays[small][first + index] = rounded(op, total, type)),
    );
  }
  data.noteChanged(small);
}
