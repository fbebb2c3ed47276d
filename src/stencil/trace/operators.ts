/** JavaScript's conversions and its unary and binary operators. */
import { type Arithmetic, isBool, isTerm, type Operand } from '../terms.js';
import type { Tracer } from './tracer.js';
import {
  describe,
  is,
  isContainer,
  isFunction,
  isNothing,
  isOperand,
  UNDEFINED,
  type Value,
} from './values.js';

export function toNumber(t: Tracer, value: Value): Operand {
  if (isOperand(value)) return isBool(value) ? t.terms.select(value, 1, 0) : value;
  if (is(value, 'choice')) {
    // Whether any cell meets the `undefined` is not known here, so it is NaN, as in JavaScript.
    const isNaN = (one: Value) =>
      (is(one, 'undefined') && !one.mistake) || (isContainer(one) && one.unreachable);
    return t.across(value, (one) => (isNaN(one) ? NaN : toNumber(t, one))) as Operand;
  }
  if (is(value, 'null')) return 0;
  const hint = isFunction(value) ? ` To read a field, call it with offsets, such as ${t.exampleRead}.` : '';
  return t.reject(value, `Expected a number, but this is ${describe(value)}.${hint}`);
}

export function toBool(t: Tracer, value: Value): Operand {
  return t.test(value, (one) => {
    if (typeof one !== 'object') return Boolean(one);
    if (one.kind !== 'term') return !isNothing(one);
    return one.isBool ? one : t.terms.apply('lt', 0, t.terms.apply('abs', one));
  }) as Operand;
}

export function isNullish(t: Tracer, value: Value): Operand {
  return t.test(value, isNothing) as Operand;
}

/** A number that must be the same for every cell. `what` names it in the error. */
export function toConstant(t: Tracer, value: Value, what: string): number {
  const number = toNumber(t, value);
  if (typeof number === 'number') return number;
  return t.fail(
    `${what} must be a constant, but this depends on a field, a param, the cell or the step. ` +
      'Use literals, loop counters and constants, and choose between results with ?:.',
  );
}

export function toText(t: Tracer, value: Value): string {
  if (typeof value !== 'object') return String(value);
  return t.reject(value, 'Text in an operator must be constant. Build it from literals and constants.');
}

function equals(t: Tracer, left: Value, right: Value, strict: boolean): Operand {
  const compare = (a: Value, b: Value): Operand => {
    if (isNothing(a) && isNothing(b)) return !strict || a.kind === b.kind;
    if (isOperand(a) && isOperand(b)) {
      if (isBool(a) && isBool(b)) return t.terms.select(a, b, t.terms.not(b));
      return (!strict || isBool(a) === isBool(b)) && t.terms.apply('eq', toNumber(t, a), toNumber(t, b));
    }
    if (isOperand(a) === isOperand(b)) return a === b;
    const other = isOperand(a) ? b : a;
    // A field that was not called, or a misspelt name, would quietly equal no number.
    if (isNothing(other) ? other.mistake : !strict || isFunction(other)) toNumber(t, other);
    return false;
  };
  if (isNothing(left) || isNothing(right))
    return t.test(left, (a) => t.test(right, (b) => compare(a, b))) as Operand;
  return t.across(left, (a) => t.across(right, (b) => compare(a, b))) as Operand;
}

const arithmetic: Record<string, Arithmetic | undefined> = {
  ...{ '+': 'add', '-': 'sub', '*': 'mul', '/': 'div', '%': 'rem', '**': 'pow', '<': 'lt', '<=': 'le' },
  ...{ '&': 'and', '|': 'or', '^': 'xor', '<<': 'shl', '>>': 'shr', '>>>': 'ushr' },
};

export function binary(t: Tracer, operator: string, left: Value, right: Value): Value {
  if (operator === '===' || operator === '==') return equals(t, left, right, operator === '===');
  if (operator === '!==' || operator === '!=') return t.terms.not(equals(t, left, right, operator === '!=='));
  if (operator === '>' || operator === '>=') return binary(t, operator.replace('>', '<'), right, left);
  if (operator === '+' && (typeof left === 'string' || typeof right === 'string')) {
    return t.across(left, (a) => t.across(right, (b) => t.text(toText(t, a) + toText(t, b))));
  }
  // Minifiers write `typeof x === 'undefined'` as `typeof x > 'u'`.
  if (operator === '<' && typeof left === 'string' && typeof right === 'string') return left < right;
  const op = arithmetic[operator] ?? t.fail(`Operators cannot use ${operator}. Compare with === instead.`);
  return t.terms.apply(op, toNumber(t, left), toNumber(t, right));
}

function typeOf(value: Value): string {
  if (typeof value !== 'object') return typeof value;
  if (isOperand(value) && isTerm(value)) return value.isBool ? 'boolean' : 'number';
  return isFunction(value) ? 'function' : value.kind === 'undefined' ? 'undefined' : 'object';
}

export function unary(t: Tracer, operator: string, value: Value): Value {
  switch (operator) {
    case '-':
      return t.terms.apply('neg', toNumber(t, value));
    case '+':
      return toNumber(t, value);
    case '~':
      return t.terms.apply('xor', toNumber(t, value), -1);
    case '!':
      return t.terms.not(toBool(t, value));
    case 'void':
      return UNDEFINED;
    case 'typeof':
      return t.test(value, typeOf);
    default:
      return t.fail(`Operators cannot use ${operator}. Build a new object without the property instead.`);
  }
}
