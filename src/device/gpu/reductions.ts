/** Finishes reductions on the device, so that only their totals travel. */
import { exactReductions, SUM_WORDS, sumOfLimbs } from '../../codegen/gpu/exact-sums.js';
import {
  finishKernel,
  mergerOf,
  type Total,
  TOTAL_BYTES,
  totalOf,
  valueOf,
} from '../../codegen/gpu/totals.js';
import { emptySum, type ExactSum, roundSum } from '../../stencil/exact-sum.js';
import { type KernelPass, kernelPasses, type Program, reducers } from '../../stencil/program.js';
import type { Dispatcher, Download, Driver } from './driver.js';

/** Workgroups in a dispatch that folds. Each leaves a partial total for each fold. */
export const MAX_FOLDING_GROUPS = 8192;

/** What a program's tiles share. */
export interface Finishers<B> {
  /** Every distinct total of the program. */
  readonly totals: readonly (Total & { readonly finish: Dispatcher<B> })[];
  /** For each pass, the index in `totals` of each fold that is not an exact sum. */
  readonly ofPass: ReadonlyMap<KernelPass, readonly number[]>;
  /** Where a dispatch leaves its workgroups' totals, fold after fold. */
  readonly partials?: B;
}

export async function compileFinishers<B>(driver: Driver<B>, program: Program): Promise<Finishers<B>> {
  const distinct: Total[] = [];
  const indexOf = (total: Total): number => {
    const index = distinct.findIndex((other) => JSON.stringify(other) === JSON.stringify(total));
    return index >= 0 ? index : distinct.push(total) - 1;
  };
  const ofPass = new Map(
    kernelPasses(program).map((pass) => {
      const inexact = pass.folds.filter(({ reduction }) => !program.reductions[reduction].exact);
      return [pass, inexact.map((fold) => indexOf(totalOf(program, pass, fold)))];
    }),
  );
  const totals = await Promise.all(
    distinct.map(async (total) => ({
      ...total,
      finish: await driver.compile(finishKernel(mergerOf(total))),
    })),
  );
  const mostFolds = Math.max(0, ...[...ofPass.values()].map(({ length }) => length));
  const partials =
    mostFolds > 0 ? driver.createBuffer(mostFolds * MAX_FOLDING_GROUPS * TOTAL_BYTES, true) : undefined;
  return { totals, ofPass, partials };
}

/** Results on the device. They are cleared and fetched only if a sweep has folded into them. */
class Results<B> {
  private buffer: B | undefined;
  private isLive = false;

  constructor(
    private readonly driver: Driver<B>,
    private readonly bytes: number,
  ) {}

  reset(): void {
    this.isLive = false;
  }

  forFolding(): B {
    this.buffer ??= this.driver.createBuffer(this.bytes, true);
    if (!this.isLive) this.driver.clear(this.buffer, this.bytes);
    this.isLive = true;
    return this.buffer;
  }

  async download(receive: (memory: ArrayBuffer) => void): Promise<Download[]> {
    return this.isLive ? [await this.driver.download(this.buffer!, this.bytes, receive)] : [];
  }

  release(): void {
    if (this.buffer) this.driver.release([this.buffer]);
  }
}

/** One tile's reductions. */
export class Reductions<B> {
  private readonly totals: Results<B>;
  private readonly limbs: Results<B>;

  constructor(
    driver: Driver<B>,
    private readonly program: Program,
    private readonly finishers: Finishers<B>,
  ) {
    this.totals = new Results(driver, finishers.totals.length * TOTAL_BYTES);
    this.limbs = new Results(driver, exactReductions(program).length * 4 * SUM_WORDS);
  }

  reset(): void {
    this.totals.reset();
    this.limbs.reset();
  }

  /** The buffers that a pass binds for its folds. */
  buffersFor(pass: KernelPass): B[] {
    const inexact = this.finishers.ofPass.get(pass)!.length;
    return [
      ...(inexact > 0 ? [this.finishers.partials!] : []),
      ...(inexact < pass.folds.length ? [this.limbs.forFolding()] : []),
    ];
  }

  /** Merges what a dispatch of `groups` workgroups has just left into the tile's totals. */
  finish(pass: KernelPass, groups: number): void {
    const { totals, ofPass, partials } = this.finishers;
    ofPass.get(pass)!.forEach((index, fold) =>
      totals[index].finish({
        buffers: [partials!, this.totals.forFolding()],
        job: [fold * groups, groups, index],
        groups: [1],
        work: groups,
      }),
    );
  }

  /** Fills `values` with each reduction's value, and `sums` with the exact ones. */
  async download(values: number[], sums: (ExactSum | undefined)[]): Promise<Download[]> {
    const { reductions } = this.program;
    values.push(...reductions.map(({ op }) => reducers[op].identity));
    sums.push(...reductions.map(({ exact }) => exact && emptySum()));
    const receiveTotals = (memory: ArrayBuffer) =>
      this.finishers.totals.forEach((total, index) => {
        const { identity, combine } = reducers[total.op];
        const value = valueOf(total, new Int32Array(memory, index * TOTAL_BYTES, 4)) ?? identity;
        values[total.reduction] = combine(values[total.reduction], value);
      });
    const receiveLimbs = (memory: ArrayBuffer) =>
      exactReductions(this.program).forEach((reduction, index) => {
        const sum = sumOfLimbs(new Uint32Array(memory, index * 4 * SUM_WORDS, SUM_WORDS));
        [sums[reduction], values[reduction]] = [sum, roundSum(sum)];
      });
    return [...(await this.totals.download(receiveTotals)), ...(await this.limbs.download(receiveLimbs))];
  }

  release(): void {
    this.totals.release();
    this.limbs.release();
  }
}
