import { EXACT_SCALE, LOWEST_DIGIT_EXPONENT, totalPart, totalsOf } from '../../codegen/cpu/header.js';
import { addScaled, addTerm, emptySum, type ExactSum } from '../../stencil/exact-sum.js';
import { type Program, reducers } from '../../stencil/program.js';
import type { TileResults } from '../device.js';

const UNSCALE = 1 / Number(1n << BigInt(EXACT_SCALE));

/**
 * What passes have folded. Each region has totals of its own, which are put together in a fixed order, so a result
 * does not depend on which thread took which region.
 */
export class Totals {
  private readonly starts: readonly number[];
  /** One region's totals before anything is folded. */
  private readonly blank: Float64Array;
  private regionsInUse = 0;

  constructor(
    private readonly program: Program,
    private readonly values: Float64Array,
  ) {
    const { starts, length } = totalsOf(program);
    this.starts = starts;
    this.blank = new Float64Array(length);
    program.reductions.forEach(({ op }, index) =>
      this.blank.fill(
        reducers[op].identity,
        starts[index] + totalPart.totals,
        starts[index] + totalPart.errors,
      ),
    );
  }

  clear(): void {
    this.regionsInUse = 0;
  }

  /** Comes before a wave of so many regions that folds. */
  prepare(regions: number): void {
    for (; this.regionsInUse < regions; this.regionsInUse++)
      this.values.set(this.blank, this.regionsInUse * this.blank.length);
  }

  results(): Pick<TileResults, 'values' | 'sums'> {
    const values: number[] = [];
    const sums: (ExactSum | undefined)[] = [];
    this.program.reductions.forEach(({ op, exact }, index) => {
      const start = this.starts[index];
      sums.push(exact && this.exactSum(start));
      values.push(exact ? 0 : op === 'sum' ? this.roundedSum(start) : this.extreme(op, start));
    });
    return { values, sums };
  }

  private get end(): number {
    return this.regionsInUse * this.blank.length;
  }

  private extreme(op: 'min' | 'max', start: number): number {
    let best: number = reducers[op].identity;
    for (let at = start; at < this.end; at += this.blank.length) {
      for (let lane = totalPart.totals; lane < totalPart.errors; lane++)
        best = Math[op](best, this.values[at + lane]);
    }
    return best;
  }

  /** By Neumaier's method. */
  private roundedSum(start: number): number {
    let [total, lost] = [0, 0];
    for (let at = start; at < this.end; at += this.blank.length) {
      for (let lane = 0; lane < totalPart.errors; lane++) {
        const value = this.values[at + totalPart.totals + lane];
        const sum = total + value;
        lost += Math.abs(total) >= Math.abs(value) ? total - sum + value : value - sum + total;
        lost += this.values[at + totalPart.errors + lane];
        total = sum;
      }
    }
    // An infinite sum has NaN for its error, which must not hide it.
    return Number.isFinite(total) && Number.isFinite(lost) ? total + lost : total;
  }

  private exactSum(start: number): ExactSum {
    const { values } = this;
    const sum = emptySum();
    for (let at = start; at < this.end; at += this.blank.length) {
      for (let part = totalPart.totals; part < totalPart.spilled; part++) {
        if (values[at + part] !== 0) addTerm(sum, values[at + part] * UNSCALE);
      }
      if (values[at + totalPart.notFinite] !== 0) addTerm(sum, values[at + totalPart.notFinite]);
      for (let part = totalPart.digits; part < totalPart.end; part++) {
        if (values[at + part] !== 0)
          addScaled(sum, values[at + part], 32 * (part - totalPart.digits) + LOWEST_DIGIT_EXPONENT);
      }
    }
    return sum;
  }
}
