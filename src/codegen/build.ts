/** Makes the form's expressions and statements. A plain number takes the type of the operand beside it. */
import {
  type Assignment,
  type Call,
  type Declaration,
  type Expression,
  isReal,
  type Literal,
  type Loop,
  type Operation,
  type Procedure,
  scalarOf,
  type Statement,
  type Type,
  type Variable,
  withScalar,
} from './form.js';

export type Operand = Expression | number;

export const literal = (type: Type, value: number): Literal => ({
  kind: 'literal',
  type,
  value: scalarOf(type) === 'f32' ? Math.fround(value) : value,
});

export const variable = (type: Type, name: string): Variable => ({ kind: 'variable', type, name });

export const typed = (type: Type, operand: Operand): Expression =>
  typeof operand === 'number' ? literal(type, operand) : operand;

/** Any operation, by name. A plain number here is an i32. */
export function operation(op: string, type: Type, ...args: Operand[]): Operation {
  return { kind: 'operation', type, op, args: args.map((arg) => typed('i32', arg)) };
}

/** The operands with the one type that they share. */
function alike(op: string, operands: readonly Operand[]): Expression[] {
  const type = operands.find((operand) => typeof operand !== 'number')?.type ?? 'i32';
  const args = operands.map((operand) => typed(type, operand));
  if (args.some((arg) => arg.type !== type))
    throw new TypeError(`'${op}' cannot combine ${args.map((arg) => arg.type).join(' with ')}.`);
  return args;
}

/** An operation whose operands and result have one type. */
export function apply(op: string, ...operands: Operand[]): Expression {
  const args = alike(op, operands);
  return operation(op, args[0].type, ...args);
}

const isWhole = (operand: Operand): operand is Expression =>
  typeof operand !== 'number' && !isReal(operand.type);

/** A signed sum, difference or product must not overflow. Adding 0 to an integer adds no code. */
export function add(first: Operand, ...terms: Operand[]): Expression {
  const total = terms.reduce((sum, term) => {
    if (!isWhole(sum) || typeof term !== 'number' || term > 0) return apply('add', sum, term);
    return term === 0 ? sum : apply('sub', sum, -term);
  }, first);
  return typed('i32', total);
}

export const sub = (a: Operand, b: Operand): Expression => apply('sub', a, b);
export const mul = (a: Operand, b: Operand): Expression => (isWhole(a) && b === 1 ? a : apply('mul', a, b));
export const div = (a: Operand, b: Operand): Expression => (isWhole(a) && b === 1 ? a : apply('div', a, b));
export const rem = (a: Operand, b: Operand): Expression => apply('rem', a, b);
export const min = (a: Operand, b: Operand): Expression => apply('min', a, b);
export const max = (a: Operand, b: Operand): Expression => apply('max', a, b);

/** On bools or on bits. Every operand is evaluated, so there is no branch. `and()` is true and `or()` false. */
export const and = (...operands: Operand[]): Expression => chain('and', operands, 1);
export const or = (...operands: Operand[]): Expression => chain('or', operands, 0);
export const not = (operand: Expression): Expression => apply('not', operand);

function chain(op: string, operands: readonly Operand[], identity: number): Expression {
  if (operands.length === 0) return literal('bool', identity);
  return alike(op, operands).reduce((a, b) => apply(op, a, b));
}

export const shl = (value: Expression, count: Operand): Expression =>
  operation('shl', value.type, value, count);
/** It keeps the sign of a signed type. */
export const shr = (value: Expression, count: Operand): Expression =>
  operation('shr', value.type, value, count);

export const comparisons = ['lt', 'le', 'gt', 'ge', 'eq', 'ne'] as const;

export const [lt, le, gt, ge, eq, ne] = comparisons.map((op) => (a: Operand, b: Operand): Expression => {
  const args = alike(op, [a, b]);
  return operation(op, withScalar(args[0].type, 'bool'), ...args);
});

/** Both values may be evaluated. */
export function select(condition: Expression, whenTrue: Operand, whenFalse: Operand): Expression {
  const values = alike('select', [whenTrue, whenFalse]);
  return operation('select', values[0].type, condition, ...values);
}

/** The same number as another type. Integers keep their low bits. */
export const convert = (type: Type, value: Expression): Expression =>
  value.type === type ? value : operation('convert', type, value);

/** The same bits as another type. */
export const bitcast = (type: Type, value: Expression): Expression =>
  value.type === type ? value : operation('bitcast', type, value);

/** `array[index]`, to read or to assign to. */
export const element = (array: Expression, index: Operand): Expression =>
  operation('element', array.type.slice(0, -1) as Type, array, index);

export const vector = (type: Type, ...lanes: Operand[]): Expression =>
  operation('vector', type, ...lanes.map((lane) => typed(scalarOf(type), lane)));

export const component = (value: Expression, lane: number): Expression =>
  operation('component', scalarOf(value.type), value, lane);

export function call(callee: Procedure, ...operands: Operand[]): Call {
  const args = operands.map((operand, index) => typed(callee.params[index].type, operand));
  const [given, wanted] = [args, callee.params].map((list) => list.map(({ type }) => type).join(', '));
  if (given !== wanted) throw new TypeError(`${callee.name}(${wanted}) cannot take (${given}).`);
  return { kind: 'call', type: callee.result, callee, args };
}

export function declare(target: Variable, value: Operand): Declaration {
  return { kind: 'declare', variable: target, value: alike(target.name, [target, value])[1], mutable: false };
}

export const declareMutable = (target: Variable, value: Operand): Declaration => ({
  ...declare(target, value),
  mutable: true,
});

export function assign(target: Expression, value: Operand): Assignment {
  return { kind: 'assign', target, value: alike('assign', [target, value])[1] };
}

export const increase = (target: Expression, by: Operand): Assignment => assign(target, add(target, by));

export function when(
  condition: Expression,
  then: readonly Statement[],
  otherwise: readonly Statement[] = [],
): Statement {
  return { kind: 'if', condition, then, otherwise };
}

/** Declares `counter`, and repeats while it is below `end`. With no `start` it goes on from its present value. */
export function countUp(
  counter: Variable,
  { start, end, by = 1 }: { start?: Operand; end: Operand; by?: Operand },
  body: readonly Statement[],
): Loop {
  return {
    kind: 'loop',
    start: start === undefined ? undefined : declareMutable(counter, start),
    condition: lt(counter, end),
    advance: increase(counter, by),
    body,
  };
}

export const scope = (body: readonly Statement[]): Statement => ({ kind: 'scope', body });
export const comment = (text: string): Statement => ({ kind: 'comment', text });
export const effect = (value: Expression): Statement => ({ kind: 'effect', value });
export const breakLoop: Statement = { kind: 'break' };
export const returning = (value?: Expression): Statement => ({ kind: 'return', value });
