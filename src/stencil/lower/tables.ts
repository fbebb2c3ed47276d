/** Looking a number up in a constant table. */
import type { Table } from '../program.js';
import type { Nodes } from './nodes.js';
import type { Num, NumberMath } from './numbers.js';

/** The floor of an int or a real, brought into `low` to `high` and counted from `low`. NaN gives the last. */
export function clampedIndex(n: Nodes, index: number, low: number, high: number): number {
  if (n.list[index].type === 'int')
    return n.op('sub', n.op('min', n.op('max', index, n.int(low)), n.int(high)), n.int(low));
  const raised = n.op('select', n.op('lt', index, n.real(low)), n.real(low), n.op('floor', index));
  return n.op(
    'sub',
    n.op('toInt', n.op('select', n.op('lt', index, n.real(high)), raised, n.real(high))),
    n.int(low),
  );
}

/** An entry of `values`, whose tables are added to `tables`. Whole numbers of up to 32 bits stay exact. */
export function lookUp(math: NumberMath, values: readonly number[], index: Num, tables: Table[]): Num {
  const { n, ints } = math;
  const isInt = math.isAlwaysWhole(index) && index.whole!.words.length === 1;
  const args = [clampedIndex(n, isInt ? index.whole!.words[0] : index.real, 0, values.length - 1)];
  const entry = (type: Table['type'], convert: (value: number) => number) =>
    n.add({
      op: 'table',
      type: type === 'i32' ? 'int' : 'real',
      table: tables.push({ type, values: values.map(convert) }) - 1,
      args,
    });
  const real = entry(n.precision, n.precision === 'f32' ? Math.fround : Number);
  const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
  const isWord = (convert: (value: number) => number) =>
    values.every((value) => Object.is(convert(value), value));
  if (!isWord((value) => value | 0) && !isWord((value) => value >>> 0)) return { real };
  const words = [entry('i32', (value) => value | 0), n.int(0)];
  return { real, whole: { ...ints.make(BigInt(low), BigInt(high), false, () => words), when: math.always } };
}
