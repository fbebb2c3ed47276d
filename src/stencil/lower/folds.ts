/** The nodes by which a number enters a reduction, with no digit of a whole number lost. */
import type { Fold } from '../program.js';
import { magnitudeOf } from './integers.js';
import { isLarge, type Num, type NumberMath } from './numbers.js';
import { bitLength, SINGLE_BITS } from './words.js';

/** A number's size in groups of 24 bits, highest first, each as the real that it is worth. */
function digitsOf({ n, ints }: NumberMath, value: Num): number[] {
  const whole = value.whole!;
  const { words } = ints.abs(whole);
  const bits = bitLength(magnitudeOf(whole));
  const positions = bits > 2 * SINGLE_BITS ? [2 * SINGLE_BITS, SINGLE_BITS, 0] : [SINGLE_BITS, 0];
  let left = n.op('abs', value.real);
  const isFinite = n.op('lt', left, n.real(Infinity));
  return positions.map((from, index) => {
    const worth = n.real(2 ** from);
    const digit =
      index === 0
        ? ints.w.toReal(ints.w.shiftRight(words, from), bits - from)
        : n.op('toReal', ints.w.digit(words, from, SINGLE_BITS));
    // At cells where it is not whole, the real is cut at the same bits, so that the two compare.
    const cut = from === 0 ? left : n.op('mul', n.op('floor', n.op('div', left, worth)), worth);
    left = n.op('select', isFinite, n.op('sub', left, cut), n.real(0));
    return n.op('select', whole.when, n.op('mul', digit, worth), cut);
  });
}

export function foldedForm(math: NumberMath, value: Num): Pick<Fold, 'node' | 'rest'> {
  const { n } = math;
  const { whole, real } = value;
  // A small whole number stays a real if only that tells its zeros apart.
  if (math.isAlwaysWhole(value) && whole!.words.length === 1 && (!whole!.signedZero || isLarge(value)))
    return { node: whole!.words[0] };
  if (n.precision === 'f64' || !isLarge(value)) return { node: real };

  const isBelowZero = (x: number) => n.op('lt', x, n.real(0));
  const hasMinusZero = whole!.signedZero || !math.isAlwaysWhole(value);
  const isNegative = n.op(
    'or',
    isBelowZero(real),
    hasMinusZero ? isBelowZero(n.op('div', n.real(1), real)) : n.bool(false),
  );
  const [node, ...rest] = digitsOf(math, value).map((digit) =>
    n.op('select', isNegative, n.op('neg', digit), digit),
  );
  return { node, rest };
}
