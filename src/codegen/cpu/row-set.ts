/** A set of rows, described by their indices along the outer axes. */
import { combinations } from '../../volume/box.js';
import { and, ge, le, literal, or } from '../build.js';
import type { Expression } from '../form.js';

/** The indices from `low` up to `high`. */
export interface Run {
  readonly low: number;
  readonly high: number;
}

export type RowSet =
  | boolean
  | (Run & { readonly axis: number })
  | { readonly op: 'and' | 'or'; readonly parts: readonly RowSet[] };

export function combined(op: 'and' | 'or', sets: readonly RowSet[]): RowSet {
  const decisive = op === 'or';
  const parts = sets.filter((set) => set !== !decisive);
  if (parts.includes(decisive)) return decisive;
  return parts.length > 1 ? { op, parts } : (parts[0] ?? !decisive);
}

function holds(set: RowSet, cell: readonly number[]): boolean {
  if (typeof set === 'boolean') return set;
  if ('axis' in set) return cell[set.axis] >= set.low && cell[set.axis] < set.high;
  return set.parts[set.op === 'and' ? 'every' : 'some']((part) => holds(part, cell));
}

const SAMPLES = 12;

/** Roughly what share of a volume's rows are in the set. */
export function shareOf(set: RowSet, shape: readonly number[], rowAxis: number): number {
  const samplesOf = (size: number): number[] =>
    Array.from({ length: SAMPLES }, (_, n) => Math.floor(((n + 0.5) * size) / SAMPLES));
  const rows = combinations(shape.map((size, axis) => (axis === rowAxis ? [0] : samplesOf(size))));
  return rows.filter((row) => holds(set, row)).length / rows.length;
}

/** A test that holds only if the set has all of the rows that start at an index and span so many along each axis. */
export function testOf(
  set: RowSet,
  indexOf: (axis: number) => Expression,
  spanOf: (axis: number) => number,
): Expression {
  if (typeof set === 'boolean') return literal('bool', Number(set));
  if ('axis' in set)
    return and(ge(indexOf(set.axis), set.low), le(indexOf(set.axis), set.high - spanOf(set.axis)));
  return (set.op === 'and' ? and : or)(...set.parts.map((part) => testOf(part, indexOf, spanOf)));
}
