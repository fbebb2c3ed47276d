/** Exact division of whole numbers, in each of the ways that JavaScript can round it. */
import { type Integer, type IntegerMath, least, magnitudeOf, mayBeZero, most } from './integers.js';
import { bitLength, type Words } from './words.js';

export type Rounding = 'floor' | 'ceil' | 'trunc' | 'round';

function mayBeNegative({ low, signedZero }: Integer): boolean {
  return low < 0n || signedZero;
}

/** The exponent of a constant power of two. */
function exponentOf({ low, high }: Integer): number | undefined {
  return low === high && low > 0n && (low & (low - 1n)) === 0n ? bitLength(low) - 1 : undefined;
}

function signsDiffer(ints: IntegerMath, a: Integer, b: Integer): number {
  return ints.n.op('xor', ints.isNegative(a), ints.isNegative(b));
}

function divideMagnitudes(ints: IntegerMath, a: Integer, b: Integer): { quotient: Words; remainder: Words } {
  const [{ words }, exponent] = [ints.abs(a), exponentOf(b)];
  if (exponent === undefined)
    return ints.w.divide(words, ints.abs(b).words, magnitudeOf(a), most(1n, magnitudeOf(b)));
  const mask = ints.w.constant(b.low - 1n, words.length);
  const remainder = words.map((word, index) => ints.n.op('and', word, mask[index]));
  return { quotient: ints.w.shiftRight(words, exponent), remainder };
}

/** `a % b`, which is junk where `b` is 0. */
export function remainderOf(ints: IntegerMath, a: Integer, b: Integer): Integer {
  const bound = most(0n, magnitudeOf(b) - 1n);
  return ints.make(
    most(least(a.low, 0n), -bound),
    least(most(a.high, 0n), bound),
    mayBeNegative(a),
    (count) => {
      const isMask = exponentOf(b) !== undefined && a.low >= 0n;
      if (magnitudeOf(a) < b.low) return a.words;
      if (a.words.length + b.words.length === 2 && !isMask) return [ints.n.op('rem', a.words[0], b.words[0])];
      return ints.negatedIf(ints.isNegative(a), divideMagnitudes(ints, a, b).remainder, count);
    },
  );
}

/** `a / b` rounded to a whole number, which is junk where `b` is 0. */
export function quotientOf(ints: IntegerMath, a: Integer, b: Integer, rounding: Rounding): Integer {
  const { n } = ints;
  const signedZero = mayBeNegative(b) || (rounding === 'floor' ? a.signedZero : mayBeNegative(a));
  const signed = (result: Integer) => ({ ...result, signedZero: signedZero && mayBeZero(result) });
  if (rounding === 'round')
    return signed(quotientOf(ints, ints.add(ints.add(a, a), b), ints.add(b, b), 'floor'));
  const exponent = exponentOf(b);
  if (exponent !== undefined && (rounding === 'floor' || (rounding === 'trunc' && a.low >= 0n))) {
    const by = BigInt(exponent);
    return ints.make(a.low >> by, a.high >> by, signedZero, (count) =>
      ints.w.shiftRight(a.words, exponent, count),
    );
  }
  const divisors = [b.low, b.high, -1n, 1n].filter((end) => end !== 0n && end >= b.low && end <= b.high);
  const ends = [0n, ...divisors.flatMap((end) => [a.low / end, a.high / end])];
  const truncated = ints.make(least(...ends), most(...ends), false, (count) => {
    if (a.words.length + b.words.length + count === 3) return [n.op('div', a.words[0], b.words[0])];
    return ints.negatedIf(signsDiffer(ints, a, b), divideMagnitudes(ints, a, b).quotient, count);
  });
  if (rounding === 'trunc') return signed(truncated);
  const isShort = rounding === 'floor' ? signsDiffer(ints, a, b) : n.op('not', signsDiffer(ints, a, b));
  const moves = n.op('and', isShort, n.op('not', ints.isZero(remainderOf(ints, a, b))));
  if (n.constantAt(moves) === 0) return signed(truncated);
  return signed(
    ints.add(truncated, ints.select(moves, ints.constant(rounding === 'floor' ? -1 : 1), ints.constant(0))),
  );
}
