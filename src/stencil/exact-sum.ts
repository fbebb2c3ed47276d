/**
 * A sum that loses no bit, so that the order of adding cannot matter.
 *
 * Entry `i` below `DIGITS` is a signed whole number, worth `2 ** (32 * i + LOWEST_EXPONENT)`. The next entry is the
 * ordinary sum of the terms that are not finite, and the last counts terms since carries were last passed on.
 * Adding two sums entry by entry merges them, so they can travel as bytes.
 */
export type ExactSum = Float64Array;

const DIGIT_BITS = 32;
const BASE = 2 ** DIGIT_BITS;
/** A multiple of 32 at or below the last bit of the smallest f64. */
const LOWEST_EXPONENT = -1088;
/** Room for 2^64 terms of the largest f64. */
const DIGITS = 68;
const NOT_FINITE = DIGITS;
const TERMS = DIGITS + 1;
export const EXACT_SUM_LENGTH = DIGITS + 2;
/** Each term adds less than 2^33 to an entry, which is exact up to 2^53. */
const MAX_TERMS = 2 ** 18;

const bits = new DataView(new ArrayBuffer(8));

export function emptySum(): ExactSum {
  return new Float64Array(EXACT_SUM_LENGTH);
}

/** Leaves each digit within half the base of zero, so a negative sum has no long run of borrows. */
function carry(sum: ExactSum): void {
  for (let digit = 0; digit < DIGITS - 1; digit++) {
    if (sum[digit] === 0) continue;
    const over = Math.round(sum[digit] / BASE);
    sum[digit] -= over * BASE;
    sum[digit + 1] += over;
  }
  sum[TERMS] = 1;
}

/** Adds `whole * 2 ** exponent`, where `whole` is below 2^53 in size, and `exponent` is from -1088 to 1023. */
export function addScaled(sum: ExactSum, whole: number, exponent: number): void {
  const position = exponent - LOWEST_EXPONENT;
  let rest = whole * ((1 << (position & 31)) >>> 0);
  for (let digit = position >> 5; rest !== 0; digit++) {
    const over = Math.trunc(rest / BASE);
    sum[digit] += rest - over * BASE;
    rest = over;
  }
  if (++sum[TERMS] >= MAX_TERMS) carry(sum);
}

export function addTerm(sum: ExactSum, term: number): void {
  if (!Number.isFinite(term)) return void (sum[NOT_FINITE] += term);
  bits.setFloat64(0, term);
  const high = bits.getUint32(0);
  const biased = (high >>> 20) & 0x7ff;
  const mantissa = ((high & 0xfffff) + (biased > 0 ? 0x100000 : 0)) * BASE + bits.getUint32(4);
  addScaled(sum, term < 0 ? -mantissa : mantissa, Math.max(1, biased) - 1075);
}

export function mergeSums(sum: ExactSum, other: ExactSum): void {
  for (let entry = 0; entry < EXACT_SUM_LENGTH; entry++) sum[entry] += other[entry];
  if (sum[TERMS] >= MAX_TERMS) carry(sum);
}

const formats = {
  f32: { precision: 24, lastBit: -149 },
  f64: { precision: 53, lastBit: -1074 },
};

/** The nearest number of a type, with ties to even. */
export function roundSum(sum: ExactSum, type: 'f32' | 'f64' = 'f64'): number {
  if (sum[NOT_FINITE] !== 0) return sum[NOT_FINITE];
  carry(sum);
  let [lowest, highest] = [0, DIGITS - 1];
  while (highest >= 0 && sum[highest] === 0) highest--;
  if (highest < 0) return 0;
  while (sum[lowest] === 0) lowest++;
  let whole = 0n;
  for (let digit = highest; digit >= lowest; digit--) whole = (whole << 32n) + BigInt(sum[digit]);

  const size = whole < 0n ? -whole : whole;
  const exponent = DIGIT_BITS * lowest + LOWEST_EXPONENT;
  const { precision, lastBit } = formats[type];
  const dropped = Math.max(0, size.toString(2).length - precision, lastBit - exponent);
  let kept = size >> BigInt(dropped);
  const pastHalf = 2n * (size - (kept << BigInt(dropped))) - (1n << BigInt(dropped));
  if (pastHalf > 0n || (pastHalf === 0n && kept % 2n === 1n)) kept++;
  const rounded = Number(whole < 0n ? -kept : kept) * powerOfTwo(exponent + dropped);
  return type === 'f32' ? Math.fround(rounded) : rounded;
}

/** `2 ** exponent` is not promised to be exact. */
function powerOfTwo(exponent: number): number {
  if (exponent < -1022) return powerOfTwo(exponent + 64) * powerOfTwo(-64);
  bits.setUint32(0, Math.min(exponent + 1023, 0x7ff) << 20);
  bits.setUint32(4, 0);
  return bits.getFloat64(0);
}
