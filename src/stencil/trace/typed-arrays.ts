/** What a value becomes when it is put in a typed array. */
import type { Operand, Terms } from '../terms.js';
import { toNumber } from './operators.js';
import type { Tracer } from './tracer.js';
import { is, type Value } from './values.js';

type Conversion = (terms: Terms, x: Operand) => Operand;

const signed =
  (bits: number): Conversion =>
  (terms, x) =>
    terms.apply('shr', terms.apply('shl', x, 32 - bits), 32 - bits);

/** NaN gives 0, and halves go to the even neighbour. */
const clamped: Conversion = (terms, x) => {
  const bounded = terms.select(terms.apply('lt', 0, x), terms.apply('min', x, 255), 0);
  const nearest = terms.apply('round', bounded);
  const isHalf = terms.apply('eq', terms.apply('sub', nearest, bounded), 0.5);
  return terms.apply('and', nearest, terms.select(isHalf, 254, 255));
};

export const conversions: Readonly<Record<string, Conversion | undefined>> = {
  Float64Array: (_, x) => x,
  Float32Array: (terms, x) => terms.apply('fround', x),
  Int32Array: (terms, x) => terms.apply('or', x, 0),
  Int16Array: signed(16),
  Int8Array: signed(8),
  Uint32Array: (terms, x) => terms.apply('ushr', x, 0),
  Uint16Array: (terms, x) => terms.apply('and', x, 0xffff),
  Uint8Array: (terms, x) => terms.apply('and', x, 0xff),
  Uint8ClampedArray: clamped,
};

/** `typed` names the array's class, unless it is a plain array. */
export function asElement(t: Tracer, typed: string | undefined, value: Value): Value {
  if (!typed || !t.conversions.enabled) return value;
  const number = is(value, 'undefined') && !value.mistake ? NaN : toNumber(t, value);
  const converted = conversions[typed]!(t.terms, number);
  t.conversions.used ||= !Object.is(converted, value);
  return converted;
}
