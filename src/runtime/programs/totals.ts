/** Reductions over all workers, whose bits do not depend on how the volume is cut. */
import type { Findings } from '../../device/device.js';
import { addTerm, EXACT_SUM_LENGTH, mergeSums, roundSum } from '../../stencil/exact-sum.js';
import { reducers, type ReductionOp, type SolverOperation, type Sweeps } from '../../stencil/program.js';
import { type Box, boxOf, cellsIn, shapeOf, slabs } from '../../volume/box.js';
import { bytesOf, type FieldArray, type FieldType } from '../../volume/field-type.js';
import { dot, rowMajorStrides } from '../../volume/grid.js';
import { allReduce } from '../transport/all-reduce.js';
import type { Peers } from '../transport/peers.js';
import type { ResidentData } from '../workers/resident-data.js';

/** The exact sums of this many entries of a field take about 2 MiB. */
const ENTRIES_AT_ONCE = 4096;

/** A sum is kept as an `ExactSum`, and a minimum or a maximum as one number. */
function lengthOf(op: ReductionOp): number {
  return op === 'sum' ? EXACT_SUM_LENGTH : 1;
}

function merge(op: ReductionOp, total: Float64Array, more: ArrayLike<number>): void {
  if (op === 'sum') mergeSums(total, more as Float64Array);
  else total[0] = reducers[op].combine(total[0], more[0]);
}

function rounded(op: ReductionOp, total: ArrayLike<number>, type: FieldType): number {
  return op === 'sum' ? roundSum(total as Float64Array, type === 'f32' ? 'f32' : 'f64') : total[0];
}

/** Partial results of several reductions, in one array so that they travel as one packet. */
class Partials {
  readonly each: Float64Array[];
  private readonly all: Float64Array;

  constructor(private readonly ops: readonly ReductionOp[]) {
    this.all = new Float64Array(ops.reduce((sum, op) => sum + lengthOf(op), 0));
    this.each = this.split(this.all);
    ops.forEach((op, index) => (this.each[index][0] = reducers[op].identity));
  }

  /** Leaves every worker with the totals of all. */
  async mergeAcross(peers: Peers): Promise<void> {
    const own = bytesOf(this.all);
    const merged = await allReduce(peers, own, (_, higher) => {
      const theirs = this.split(new Float64Array(higher.buffer, higher.byteOffset, this.all.length));
      this.ops.forEach((op, index) => merge(op, this.each[index], theirs[index]));
      return own;
    });
    own.set(merged);
  }

  private split(all: Float64Array): Float64Array[] {
    let end = 0;
    return this.ops.map((op) => all.subarray(end, (end += lengthOf(op))));
  }
}

function partialIn({ sums, values }: Findings, reduction: number, op: ReductionOp): ArrayLike<number> {
  return op === 'sum' ? sums![reduction]! : [values[reduction]];
}

/** Stores in scalars what an operation's passes folded. `findings` are those of this worker's tiles. */
export async function storeTotals(
  data: ResidentData,
  peers: Peers,
  { grid, totals }: Sweeps,
  findings: readonly Findings[],
): Promise<void> {
  const ops = totals.map(({ reduction }) => data.grids[grid].program.reductions[reduction].op);
  const partialsIn = (found: Findings) =>
    totals.map(({ reduction }, index) => partialIn(found, reduction, ops[index]));
  let results: ArrayLike<number>[];
  if (peers.size === 1 && findings.length === 1) {
    results = partialsIn(findings[0]);
  } else {
    const partials = new Partials(ops);
    for (const found of findings)
      partialsIn(found).forEach((partial, index) => merge(ops[index], partials.each[index], partial));
    await partials.mergeAcross(peers);
    results = partials.each;
  }
  totals.forEach(({ small }, index) => {
    data.small.arrays[small][0] = rounded(ops[index], results[index], data.program.smallFields[small].type);
    data.noteChanged(small);
  });
}

/** Folds each cell of `box` into the entry `dot(cell, strides) - first`. */
function foldCells(
  op: ReductionOp,
  entries: readonly Float64Array[],
  { box, cells }: { box: Box; cells: FieldArray },
  strides: readonly number[],
  first: number,
): void {
  const [length, stride] = [shapeOf(box).at(-1)!, strides.at(-1)!];
  const { combine } = reducers[op];
  let cell = 0;
  for (const row of slabs(box, length)) {
    for (
      let entry = dot(row.low, strides) - first, end = cell + length;
      cell < end;
      cell++, entry += stride
    ) {
      if (op === 'sum') addTerm(entries[entry], cells[cell]);
      else entries[entry][0] = combine(entries[entry][0], cells[cell]);
    }
  }
}

/** Fills a field of fewer axes from a slot's cells. It is done on the hosts, a part of that field at a time. */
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
    for await (const slab of grid.ownCells(slot, { low: part.low, high }))
      foldCells(op, partials.each, slab, strides, first);
    await partials.mergeAcross(peers);
    partials.each.forEach(
      (total, index) => (data.small.arrays[small][first + index] = rounded(op, total, type)),
    );
  }
  data.noteChanged(small);
}
