/** Reductions that are not exact sums. maths/totals.ts has the words of a total. */
import type { Fold, KernelPass, Program, ReductionOp } from '../../stencil/program.js';
import * as build from '../build.js';
import { add, and, assign, declareMutable, element, eq, lt, variable, vector, when } from '../build.js';
import type { Expression, Statement, Variable } from '../form.js';
import { maths } from '../maths/library.js';
import { barrier, type GpuKernel, int, jobWord, localId, type WorkgroupArray } from './kernel.js';
import { type NumberType, numberTypeOf } from './values.js';

export const TOTAL_BYTES = 16;

/** What one fold adds up. Folds of different types into one reduction keep separate totals. */
export interface Total {
  readonly reduction: number;
  readonly op: ReductionOp;
  readonly type: NumberType;
  /** Numbers in each value. */
  readonly parts: number;
}

export function totalOf(program: Program, pass: KernelPass, { reduction, node, rest = [] }: Fold): Total {
  const type = numberTypeOf(pass.nodes[node].type, pass.precision);
  return { reduction, op: program.reductions[reduction].op, type, parts: 1 + rest.length };
}

/** The library function that merges two totals. */
export function mergerOf({ op, type, parts }: Total): string {
  if (op === 'sum') return `merge${type.toUpperCase()}Sums`;
  return type === 'f64' || parts > 1 ? 'mergeLongExtremes' : 'mergeExtremes';
}

const mergeInto = (total: Expression, merger: string, other: Expression): Statement =>
  assign(total, maths(merger, total, other));

export function foldInto(running: Variable, total: Total, parts: readonly Expression[]): Statement[] {
  const [op, type, merger] = [total.op, total.type.toUpperCase(), mergerOf(total)];
  if (op === 'sum' || total.type === 'f64')
    return parts.map((part) => mergeInto(running, merger, maths(`${op}Of${type}`, part)));
  const [first, second = 0, third = 0] = parts.map((part) => maths(`${op}KeyOf${type}`, part));
  return [mergeInto(running, merger, vector('u32x4', first, second, third, 1))];
}

function sumOf(type: NumberType, words: Int32Array): number {
  if (type === 'i32') return words[1] * 2 ** 32 + (words[0] >>> 0);
  if (type === 'f64') {
    const [sum, error] = new Float64Array(words.slice().buffer);
    return Number.isFinite(sum) ? sum + error : sum;
  }
  const [sum, error, large, largeError] = new Float32Array(words.slice().buffer);
  return Number.isFinite(large) ? (large + largeError) * 2 ** 64 + (sum + error) : large;
}

/** The number that a total stands for, or nothing if no cell was folded into an extreme. */
export function valueOf({ op, type, parts }: Total, words: Int32Array): number | undefined {
  if (op === 'sum') return sumOf(type, words);
  if (words[3] === 0) return undefined;
  if (type === 'f64') {
    const flip = ~words[0] >> 31;
    const [value] = new Float64Array(Int32Array.of(words[1] ^ flip, words[0] ^ (flip | (1 << 31))).buffer);
    return op === 'max' ? value : -value;
  }
  const ranks = words.slice(0, parts).map((key) => (op === 'max' ? key : ~key) ^ (1 << 31));
  if (type === 'i32') return ranks[0];
  return new Float32Array(ranks.map((rank) => rank ^ ((rank >> 31) & 0x7fffffff)).buffer).reduce(
    (a, b) => a + b,
  );
}

export const lane = int('lane');
export const partials = variable('u32x4*', 'partials');
const laneTotals = variable('u32x4*', 'laneTotals');

export const laneTotalsFor = (lanes: number): WorkgroupArray => ({ array: laneTotals, length: lanes });

export const startTotal = (running: Variable): Statement => declareMutable(running, 0);

/** Merges every lane's `running`, and has the first lane `use` the result. */
export function mergeLanes(
  running: Variable,
  merger: string,
  lanes: number,
  use: (merged: Expression) => Statement,
): Statement[] {
  const gap = int('gap');
  const mine = element(laneTotals, lane);
  return [
    assign(mine, running),
    barrier,
    {
      kind: 'loop',
      start: declareMutable(gap, (2 ** Math.ceil(Math.log2(lanes))) >> 1),
      condition: build.gt(gap, 0),
      advance: assign(gap, build.shr(gap, 1)),
      body: [
        when(and(lt(lane, gap), lt(add(lane, gap), lanes)), [
          mergeInto(mine, merger, element(laneTotals, add(lane, gap))),
        ]),
        barrier,
      ],
    },
    when(eq(lane, 0), [use(element(laneTotals, 0))]),
  ];
}

const FINISHING_LANES = 64;

/** One workgroup merges `count` workgroups' totals, from `first` on, into the tile's total number `index`. */
export function finishKernel(merger: string): GpuKernel {
  const [first, count, index] = ['first', 'count', 'index'].map(jobWord);
  const [totals, running, partial] = [
    variable('u32x4*', 'totals'),
    variable('u32x4', 'total'),
    int('partial'),
  ];
  return {
    name: 'finishTotal',
    job: [first, count, index],
    bindings: [
      { array: partials, writes: false },
      { array: totals, writes: true },
    ],
    workgroupArrays: [laneTotalsFor(FINISHING_LANES)],
    workgroup: [FINISHING_LANES],
    body: [
      build.declare(lane, localId(0)),
      startTotal(running),
      build.countUp(partial, { start: lane, end: count, by: FINISHING_LANES }, [
        mergeInto(running, merger, element(partials, add(first, partial))),
      ]),
      ...mergeLanes(running, merger, FINISHING_LANES, (merged) =>
        mergeInto(element(totals, index), merger, merged),
      ),
    ],
  };
}
