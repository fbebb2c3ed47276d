/** What a sweep adds around its cells for the sake of its reductions. */
import type { KernelPass, Program } from '../../stencil/program.js';
import { product } from '../../volume/box.js';
import { add, assign, declare, element, literal, mul, variable } from '../build.js';
import type { Expression, Statement } from '../form.js';
import { tileLimbs, WorkgroupSum } from './exact-sums.js';
import { barrier, type Binding, groupCount, groupId, laneIn, type WorkgroupArray } from './kernel.js';
import * as totals from './totals.js';

export interface Folds {
  /** Each of these leaves a partial total for every workgroup, one after another. */
  readonly totals: readonly totals.Total[];
  /** The partial totals and the tile's limbs, each only if it is used. */
  readonly bindings: Binding[];
  readonly workgroupArrays: WorkgroupArray[];
  /** Every invocation must run these two, even one with no cells. */
  readonly start: Statement[];
  readonly finish: Statement[];
  fold(fold: number, parts: readonly Expression[]): Statement[];
}

/** Where this workgroup leaves its total number `index`. */
function partialOf(index: number): Expression {
  const group = [2, 1, 0].reduce<Expression>(
    (outer, dimension) => add(mul(outer, groupCount(dimension)), groupId(dimension)),
    literal('i32', index),
  );
  return element(totals.partials, group);
}

export function foldsOf(program: Program, pass: KernelPass, workgroup: readonly number[]): Folds {
  const lanes = product(workgroup);
  const kept = pass.folds.map((fold) =>
    program.reductions[fold.reduction].exact
      ? new WorkgroupSum(program, fold.reduction, lanes)
      : { total: totals.totalOf(program, pass, fold), running: variable('u32x4', `total${fold.reduction}`) },
  );
  const exact = kept.filter((each) => each instanceof WorkgroupSum);
  const inexact = kept.flatMap((each) => (each instanceof WorkgroupSum ? [] : each));
  const ifAny = <T>(list: readonly unknown[], item: T): T[] => (list.length > 0 ? [item] : []);
  return {
    totals: inexact.map(({ total }) => total),
    bindings: [
      ...ifAny(inexact, { array: totals.partials, writes: true }),
      ...ifAny(exact, { array: tileLimbs, writes: true, atomic: true }),
    ],
    workgroupArrays: [...ifAny(inexact, totals.laneTotalsFor(lanes)), ...exact.map((sum) => sum.memory)],
    start: [
      ...ifAny(kept, declare(totals.lane, laneIn(workgroup))),
      ...inexact.map(({ running }) => totals.startTotal(running)),
      ...exact.map((sum) => sum.clear()),
      ...ifAny(exact, barrier),
    ],
    finish: [
      ...ifAny(exact, barrier),
      ...exact.map((sum) => sum.flush()),
      ...inexact.flatMap(({ total, running }, index) =>
        totals.mergeLanes(running, totals.mergerOf(total), lanes, (merged) =>
          assign(partialOf(index), merged),
        ),
      ),
    ],
    fold(fold, parts) {
      const into = kept[fold];
      return into instanceof WorkgroupSum
        ? parts.map((part) => into.add(part))
        : totals.foldInto(into.running, into.total, parts);
    },
  };
}
