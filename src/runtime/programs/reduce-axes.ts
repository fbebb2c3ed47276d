/** `reduceInto` a field that keeps some axes. The hosts do it, a part of that field at a time. */
import type { SolverOperation } from '../../stencil/program.js';
import { boxOf, cellsIn, shapeOf, slabs } from '../../volume/box.js';
import { bytesOf, type FieldArray } from '../../volume/field-type.js';
import { dot, rowMajorStrides } from '../../volume/grid.js';
import { allReduce } from '../transport/all-reduce.js';
import type { Peers } from '../transport/peers.js';
import type { ResidentData } from '../workers/resident-data.js';
import { type EntryTotals, entryTotals } from './entry-totals.js';

/** Their sums take 256 KiB as a rule, and 9 MiB if the terms of every one are too far apart in size. */
const ENTRIES_AT_ONCE = 2 ** 14;

/** Worker 0 rounds the totals, so the others are sent only the field's own bytes. */
async function storeAcross(peers: Peers, totals: EntryTotals, target: FieldArray): Promise<void> {
  const finish = (): Uint8Array => {
    totals.storeIn(target);
    return bytesOf(target);
  };
  const merge = ({ buffer }: Uint8Array): void => totals.merge(new Float64Array(buffer));
  bytesOf(target).set(await allReduce(peers, { merge, pack: () => bytesOf(totals.pack()), finish }));
}

export async function reduceAxes(
  data: ResidentData,
  peers: Peers,
  { grid: number, slot, op, small }: SolverOperation & { kind: 'reduceAxes' },
): Promise<void> {
  const grid = data.grids[number];
  const { shape } = data.program.smallFields[small];
  const strides = rowMajorStrides(shape).map((stride, axis) => (shape[axis] > 1 ? stride : 0));
  for (const part of slabs(boxOf(shape), ENTRIES_AT_ONCE)) {
    const high = part.high.map((end, axis) => (shape[axis] > 1 ? end : grid.program.shape[axis]));
    const first = dot(part.low, strides);
    const totals = entryTotals(op, cellsIn(part));
    for await (const { box, cells } of grid.ownCells(slot, { low: part.low, high })) {
      const length = shapeOf(box).at(-1)!;
      let end = 0;
      for (const { low } of slabs(box, length))
        totals.fold(cells.subarray(end, (end += length)), dot(low, strides) - first, strides.at(-1)!);
    }
    await storeAcross(peers, totals, data.small.arrays[small].subarray(first, first + cellsIn(part)));
  }
  data.noteChanged(small);
}
