/** The slow path of an exact sum, which adds numbers digit by digit. */
import {
  add,
  and,
  apply,
  assign,
  bitcast,
  countUp,
  declare,
  declareMutable,
  element,
  eq,
  ge,
  increase,
  mul,
  ne,
  or,
  select,
  shl,
  shr,
  sub,
  variable,
  when,
} from '../build.js';
import type { Procedure, Statement } from '../form.js';
import { EXACT_SCALE, LOWEST_DIGIT_EXPONENT, TOTAL_LANES, totalPart } from './header.js';

const BASE = 2 ** 32;
/** An f64 with this in its exponent bits has 1 as its last bit. */
const WHOLE_EXPONENT = 1075;
const [EXPONENT_SHIFT, EXPONENT_BITS] = [20, 0x7ff];

const parts = variable('f64*', 'parts');
const [index, exponent, position, digit] = ['index', 'exponent', 'position', 'digit'].map((name) =>
  variable('i32', name),
);
const [rest, over, sum, carry] = ['rest', 'over', 'sum', 'carry'].map((name) => variable('f64', name));

const entry = element(parts, index);
/** Its sign, its exponent and the top of its mantissa. */
const upperWord = element(bitcast('i32*', parts), add(mul(index, 2), 1));

/** Every digit stays below the base in size, so there is no limit to the count of terms. */
const addToDigits: Statement = {
  kind: 'loop',
  condition: ne(rest, 0),
  advance: increase(digit, 1),
  body: [
    declare(over, apply('trunc', mul(rest, 1 / BASE))),
    declare(sum, add(element(parts, digit), sub(rest, mul(over, BASE)))),
    declare(carry, apply('trunc', mul(sum, 1 / BASE))),
    assign(element(parts, digit), sub(sum, mul(carry, BASE))),
    assign(rest, add(over, carry)),
  ],
};

const isUnscaled = ge(index, totalPart.spilled + 2 * TOTAL_LANES);
const lastBit = -WHOLE_EXPONENT - LOWEST_DIGIT_EXPONENT;

const addFinite: Statement[] = [
  declare(position, add(exponent, select(isUnscaled, lastBit, lastBit - EXACT_SCALE))),
  // With another exponent it is a whole number of its lowest digit's units.
  assign(
    upperWord,
    or(
      and(upperWord, ~(EXPONENT_BITS << EXPONENT_SHIFT)),
      shl(add(and(position, 31), WHOLE_EXPONENT), EXPONENT_SHIFT),
    ),
  ),
  declareMutable(rest, entry),
  declareMutable(digit, add(shr(position, 5), totalPart.digits)),
  addToDigits,
];

/** Moves what has been spilled into the digits. */
export const spill: Procedure = {
  name: 'spill',
  params: [parts],
  result: 'void',
  body: [
    countUp(index, { start: totalPart.spilled, end: totalPart.notFinite }, [
      when(ne(entry, 0), [
        declare(exponent, and(shr(upperWord, EXPONENT_SHIFT), EXPONENT_BITS)),
        when(eq(exponent, EXPONENT_BITS), [increase(element(parts, totalPart.notFinite), entry)], addFinite),
      ]),
    ]),
  ],
};
