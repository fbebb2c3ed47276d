/** A pass keeps each reduction in vectors of its own, and at its end leaves them among its region's totals. */
import { type Fold, reducers } from '../../stencil/program.js';
import {
  add,
  and,
  apply,
  assign,
  bitcast,
  call,
  convert,
  declare,
  declareMutable,
  effect,
  eq,
  literal,
  max,
  not,
  or,
  scope,
  select,
  sub,
  variable,
  when,
} from '../build.js';
import type { Expression, Statement, Type, Variable } from '../form.js';
import type { PassContext } from './cells.js';
import { totals } from './context.js';
import { spill } from './exact-sum.js';
import type { VectorBody } from './expand.js';
import { EXACT_SCALE, TOTAL_LANES, totalPart, totalsOf } from './header.js';
import { advance, everyLane, further, load, scaledSum, store, usually, widened } from './intrinsics.js';

const WIDE = 'f64xN';

/** One vector of running results. */
interface Accumulator {
  readonly start: Statement[];
  step(term: Expression): Statement[];
  readonly finish: Statement[];
}

/** Variables of one accumulator, and the parts of the totals that are its own. */
interface Storage {
  local(type: Type, name: string): Variable;
  readonly parts: Expression;
  readonly lanes: number;
}

/** Knuth's two-sum: `sum + error` is exactly `a + b`. */
function twoSum(a: Expression, b: Expression, name: string) {
  const [sum, part, error] = ['sum', 'part', 'error'].map((role) => variable(WIDE, `${name}_${role}`));
  const statements = [
    declare(sum, add(a, b)),
    declare(part, sub(sum, a)),
    declare(error, add(sub(a, sub(sum, part)), sub(b, part))),
  ];
  return { sum, error, statements };
}

/** f32 terms need no account of rounding errors within a block, since they are added in f64. */
function roundedSum({ local, parts, lanes }: Storage, keepsError: boolean): Accumulator {
  const [total, error] = [local(WIDE, 'total'), local(WIDE, 'error')];
  const merged = twoSum(load(WIDE, parts, totalPart.totals + lanes), total, 'merged');
  return {
    start: [declareMutable(total, 0), declareMutable(error, 0)],
    step(term) {
      if (!keepsError) return [assign(total, add(total, term))];
      const next = twoSum(total, term, 'next');
      return [...next.statements, assign(error, add(error, next.error)), assign(total, next.sum)];
    },
    finish: [
      ...merged.statements,
      effect(store(parts, totalPart.totals + lanes, merged.sum)),
      effect(
        store(
          parts,
          totalPart.errors + lanes,
          add(load(WIDE, parts, totalPart.errors + lanes), merged.error, error),
        ),
      ),
    ],
  };
}

/**
 * A total and its error hold about 106 bits, which is nearly always enough. When a term does not fit, or is not
 * finite, all three go into the digits and the two start again from zero, at the size of the terms that follow.
 */
function exactSum({ local, parts, lanes }: Storage): Accumulator {
  const [total, error] = [local(WIDE, 'total'), local(WIDE, 'error')];
  const kept = [
    [total, totalPart.totals + lanes],
    [error, totalPart.errors + lanes],
  ] as const;
  return {
    start: kept.map(([held, offset]) => declareMutable(held, load(WIDE, parts, offset))),
    step(term) {
      const [sum, part, lost, next] = ['sum', 'part', 'lost', 'next'].map((name) => variable(WIDE, name));
      const plusTerm = (value: Expression): Expression => scaledSum(term, 2 ** EXACT_SCALE, value);
      const spilling = [
        ...[total, error, term].map((value, index) =>
          effect(store(parts, totalPart.spilled + index * TOTAL_LANES, value)),
        ),
        effect(call(spill, parts)),
        assign(total, 0),
        assign(error, 0),
      ];
      return [
        declare(sum, plusTerm(total)),
        declare(part, sub(sum, total)),
        declare(lost, add(sub(total, sub(sum, part)), plusTerm(apply('neg', part)))),
        declare(next, add(error, lost)),
        // Taking the larger of two numbers from their rounded sum is exact, so one of these tests sees any loss.
        when(
          usually(false, not(everyLane(and(eq(sub(next, error), lost), eq(sub(next, lost), error))))),
          spilling,
          [assign(total, sum), assign(error, next)],
        ),
      ];
    },
    finish: kept.map(([held, offset]) => effect(store(parts, offset, held))),
  };
}

/** Math's `min` and `max` are slow, so NaN and the sign, which settles a tie of zeros, are followed apart. */
function extreme(
  { local, parts, lanes }: Storage,
  op: 'min' | 'max',
  type: Type,
  hasSign: boolean,
): Accumulator {
  const [best, valid, signs] = [local(type, 'best'), local('boolxN', 'valid'), local('boolxN', 'signs')];
  const bits = (value: Expression): Expression => bitcast('boolxN', value);
  const identity = literal(type, reducers[op].identity);
  const signed = bitcast(type, or(bits(apply('abs', best)), and(signs, bits(literal(type, -0)))));
  const result = variable(type, 'result');
  const merge = (value: Expression, half: number): Statement => {
    const offset = totalPart.totals + lanes + half * TOTAL_LANES;
    const [before, wide] = [variable(WIDE, 'before'), variable(WIDE, 'wide')];
    return scope([
      declare(before, load(WIDE, parts, offset)),
      declare(wide, value),
      effect(store(parts, offset, apply(op, before, wide))),
    ]);
  };
  // Without signs, floats are in the order of their bits, and NaN comes last.
  const byBits = (term: Expression) => bitcast(type, max(bitcast('i32xN', best), bitcast('i32xN', term)));
  return {
    start: [declareMutable(best, identity), declareMutable(valid, 1), declareMutable(signs, bits(identity))],
    step: (term) =>
      !hasSign && type === 'f32xN'
        ? [assign(best, byBits(term))]
        : [
            assign(best, further(op, best, term)),
            assign(valid, and(valid, eq(term, term))),
            ...(hasSign ? [assign(signs, (op === 'min' ? or : and)(signs, bits(term)))] : []),
          ],
    finish: [
      declare(result, select(valid, hasSign ? signed : best, NaN)),
      ...(type === WIDE ? [result] : [widened(result, 0), widened(result, 1)]).map(merge),
    ],
  };
}

/** Whether a fold's terms are taken to f64 first. */
function widens({ program }: PassContext, { nodes }: VectorBody, { reduction, node, rest }: Fold): boolean {
  return program.reductions[reduction].op === 'sum' || nodes[node].type === 'int' || rest !== undefined;
}

function accumulatorsOf(context: PassContext, body: VectorBody, fold: Fold): Accumulator[] {
  const { program, laneBits, types } = context;
  const { op, exact } = program.reductions[fold.reduction];
  const isWide = widens(context, body, fold);
  return (isWide && laneBits === 32 ? [0, 1] : [0]).map((half) => {
    const storage = {
      local: (type: Type, name: string) => variable(type, `${name}${fold.reduction}_${half}`),
      parts: advance(totals, totalsOf(program).starts[fold.reduction]),
      lanes: half * TOTAL_LANES,
    };
    if (op === 'sum') return exact ? exactSum(storage) : roundedSum(storage, laneBits === 64);
    return extreme(storage, op, isWide ? WIDE : types.real, !context.unsigned.has(fold.reduction));
  });
}

export function foldStarts(context: PassContext, body: VectorBody): Statement[] {
  return body.folds.flatMap((fold) => accumulatorsOf(context, body, fold).flatMap(({ start }) => start));
}

export function foldFinishes(context: PassContext, body: VectorBody): Statement[] {
  return body.folds.flatMap((fold) => accumulatorsOf(context, body, fold).map(({ finish }) => scope(finish)));
}

/** Folds one vector, in the lanes of `live` if that is given. */
export function foldStep(
  context: PassContext,
  body: VectorBody,
  fold: Fold,
  values: readonly Expression[],
  live?: Expression,
): Statement[] {
  const { program, laneBits, types } = context;
  const { op } = program.reductions[fold.reduction];
  const masks = [values[fold.when], live]
    .filter((mask) => mask !== undefined)
    .filter((mask) => mask.kind !== 'literal' || !mask.value);
  const counted = (value: Expression, otherwise: number): Expression =>
    masks.length > 0 ? select(and(...masks), value, otherwise) : value;
  const { identity } = reducers[op];
  const first = values[fold.node];
  // No int is the identity of a minimum or a maximum, so a real is added that has it in the lanes left out.
  const parts =
    first.type === types.real
      ? [counted(first, identity), ...(fold.rest ?? []).map((node) => counted(values[node], 0))]
      : [
          counted(first, 0),
          ...(op !== 'sum' && masks.length > 0 ? [counted(literal(types.real, 0), identity)] : []),
        ];
  const term = (half: number): Expression => {
    if (!widens(context, body, fold)) return parts[0];
    const [wide, ...rest] = parts.map((part) =>
      laneBits === 64 ? convert(WIDE, part) : widened(part, half),
    );
    return add(wide, ...rest);
  };
  return accumulatorsOf(context, body, fold).map((accumulator, half) => {
    const value = term(half);
    const held = variable(value.type, 'term');
    return scope([declare(held, value), ...accumulator.step(held)]);
  });
}
