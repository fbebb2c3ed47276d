/** Reductions over all workers, whose bits do not depend on how the volume is cut. */
import { EXACT_SUM_LENGTH, mergeSums, roundSum } from '../../stencil/exact-sum.js';
import { reducers, type ReductionOp } from '../../stencil/program.js';
import { bytesOf, type FieldType } from '../../volume/field-type.js';
import { allReduce } from '../transport/all-reduce.js';
import type { Peers } from '../transport/peers.js';

/** A sum is kept as an `ExactSum`, and a minimum or a maximum as one number. */
export type PartialResult = ArrayLike<number>;

function lengthOf(op: ReductionOp): number {
  return op === 'sum' ? EXACT_SUM_LENGTH : 1;
}

export function rounded(op: ReductionOp, total: PartialResult, type: FieldType): number {
  return op === 'sum' ? roundSum(total as Float64Array, type === 'f32' ? 'f32' : 'f64') : total[0];
}

/** Partial results of several reductions, in one array so that they travel as one packet. */
export class Partials {
  readonly each: Float64Array[];
  private readonly all: Float64Array;

  constructor(private readonly ops: readonly ReductionOp[]) {
    this.all = new Float64Array(ops.reduce((sum, op) => sum + lengthOf(op), 0));
    this.each = this.split(this.all);
    ops.forEach((op, index) => (this.each[index][0] = reducers[op].identity));
  }

  /** `more` has an entry for each reduction. */
  merge(more: readonly PartialResult[]): void {
    this.ops.forEach((op, index) => {
      const total = this.each[index];
      if (op === 'sum') mergeSums(total, more[index] as Float64Array);
      else total[0] = reducers[op].combine(total[0], more[index][0]);
    });
  }

  /** Leaves every worker with the totals of all. */
  async mergeAcross(peers: Peers): Promise<void> {
    const own = bytesOf(this.all);
    const merge = ({ buffer }: Uint8Array): void => this.merge(this.split(new Float64Array(buffer)));
    own.set(await allReduce(peers, { merge, pack: () => own }));
  }

  private split(all: Float64Array): Float64Array[] {
    let end = 0;
    return this.ops.map((op) => all.subarray(end, (end += lengthOf(op))));
  }
}
