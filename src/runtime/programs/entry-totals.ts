/** One reduction for each of many entries, kept small enough to pass between workers at every step. */
import {
  addTerm,
  emptySum,
  EXACT_SUM_LENGTH,
  type ExactSum,
  mergeSums,
  roundSum,
} from '../../stencil/exact-sum.js';
import { reducers, type ReductionOp } from '../../stencil/program.js';
import { remember } from '../../system/memo.js';
import type { FieldArray } from '../../volume/field-type.js';

/** Its totals do not depend on the order of folding and merging. */
export interface EntryTotals {
  /** Folds a row of terms into the entries from `first` on, `stride` apart. */
  fold(row: FieldArray, first: number, stride: number): void;
  /** All that `merge` needs, on any worker. */
  pack(): Float64Array;
  merge(packed: Float64Array): void;
  /** Rounds each total once, to the type of `target`. */
  storeIn(target: FieldArray): void;
}

class Extremes implements EntryTotals {
  private readonly best: Float64Array;

  constructor(
    private readonly op: 'min' | 'max',
    entries: number,
  ) {
    this.best = new Float64Array(entries).fill(reducers[op].identity);
  }

  fold(row: FieldArray, first: number, stride: number): void {
    const { best, op } = this;
    for (let cell = 0, entry = first; cell < row.length; cell++, entry += stride)
      best[entry] = op === 'min' ? Math.min(best[entry], row[cell]) : Math.max(best[entry], row[cell]);
  }

  pack(): Float64Array {
    return this.best;
  }

  merge(packed: Float64Array): void {
    this.fold(packed, 0, 1);
  }

  storeIn(target: FieldArray): void {
    target.set(this.best);
  }
}

/** What `sum`, the rounded `a + b`, lacks (Knuth's two-sum). It is NaN if any of them is not finite. */
function errorOf(a: number, b: number, sum: number): number {
  const fromB = sum - a;
  return a - (sum - fromB) + (b - fromB);
}

/** Two f64s hold most sums exactly. Only an entry with a term that they cannot take gets an `ExactSum` as well. */
class Sums implements EntryTotals {
  private readonly highs: Float64Array;
  private readonly lows: Float64Array;
  private readonly rests = new Map<number, ExactSum>();

  constructor(private readonly entries: number) {
    this.highs = new Float64Array(entries);
    this.lows = new Float64Array(entries);
  }

  fold(row: FieldArray, first: number, stride: number): void {
    const { highs, lows } = this;
    for (let cell = 0, entry = first; cell < row.length; cell++, entry += stride) {
      const high = highs[entry] + row[cell];
      const error = errorOf(highs[entry], row[cell], high);
      const low = lows[entry] + error;
      if (errorOf(lows[entry], error, low) === 0) {
        highs[entry] = high;
        lows[entry] = low;
      } else {
        addTerm(this.restOf(entry), row[cell]);
      }
    }
  }

  /** The highs, the lows, and then each `ExactSum` after its entry's index. */
  pack(): Float64Array {
    const { entries, rests } = this;
    const packed = new Float64Array(2 * entries + rests.size * (1 + EXACT_SUM_LENGTH));
    packed.set(this.highs);
    packed.set(this.lows, entries);
    let at = 2 * entries;
    for (const [entry, rest] of rests) {
      packed[at] = entry;
      packed.set(rest, at + 1);
      at += 1 + EXACT_SUM_LENGTH;
    }
    return packed;
  }

  merge(packed: Float64Array): void {
    const { entries } = this;
    this.fold(packed.subarray(0, entries), 0, 1);
    this.fold(packed.subarray(entries, 2 * entries), 0, 1);
    for (let at = 2 * entries; at < packed.length; at += 1 + EXACT_SUM_LENGTH)
      mergeSums(this.restOf(packed[at]), packed.subarray(at + 1, at + 1 + EXACT_SUM_LENGTH));
  }

  storeIn(target: FieldArray): void {
    const type = target instanceof Float32Array ? 'f32' : 'f64';
    for (let entry = 0; entry < this.entries; entry++) target[entry] = this.rounded(entry, type);
  }

  private restOf(entry: number): ExactSum {
    return remember(this.rests, entry, emptySum);
  }

  private rounded(entry: number, type: 'f32' | 'f64'): number {
    const [high, low, rest] = [this.highs[entry], this.lows[entry], this.rests.get(entry)];
    const sum = high + low;
    if (!rest && type === 'f64') return sum;
    // An f32 made from a rounded f64 would be rounded twice. Adding 0 turns -0 into the 0 that `roundSum` gives.
    if (!rest && errorOf(high, low, sum) === 0) return Math.fround(sum) + 0;
    const exact = rest?.slice() ?? emptySum();
    addTerm(exact, high);
    addTerm(exact, low);
    return roundSum(exact, type);
  }
}

export function entryTotals(op: ReductionOp, entries: number): EntryTotals {
  return op === 'sum' ? new Sums(entries) : new Extremes(op, entries);
}
