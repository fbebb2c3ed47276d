/** JavaScript's one kind of number, as reals and ints. Whole numbers stay exact where an f32 would round them. */
import type { Arithmetic } from '../terms.js';
import { type Integer, IntegerMath, magnitudeOf } from './integers.js';
import type { Nodes } from './nodes.js';
import { MAX_UNROLLED_POWER, raise, realMath } from './real-math.js';

/** A number in each form that it has. Forms that nothing uses are dead nodes. */
export interface Num {
  readonly real: number;
  /** Its exact value, at the cells where the bool `when` holds. Elsewhere it is not known to be whole. */
  readonly whole?: Integer & { readonly when: number };
  /** Set for `a / b`, so that rounding it can divide exactly. */
  readonly ratio?: readonly [Num, Num];
  /** Set for a param: its low 32 bits, which its real may have lost. */
  readonly bits?: number;
  /** Set for a constant: its value before rounding. */
  readonly value?: number;
  /** Whether it comes from `Math.floor` or its kin. */
  readonly rounded?: boolean;
  /** Whether it is a whole number too large to keep exactly. */
  readonly lost?: boolean;
}

/** What a number is for, from the least exacting use to the most. */
export const Use = { real: 0, comparison: 1, bits: 2 } as const;

/** Whole numbers up to this size are exact in an f32. */
const F32_EXACT = 2n ** 24n;
export const MAX_EXACT_BITS = 160;
/** A whole number that only becomes a real is not worth keeping exact past this. */
const MAX_REAL_BITS = 64;

export function isLarge({ whole }: Num): boolean {
  return whole !== undefined && magnitudeOf(whole) > F32_EXACT;
}

export class NumberMath {
  readonly ints: IntegerMath;
  readonly always: number;

  /** `refuse` is called when the low bits of a lost number are needed. */
  constructor(
    readonly n: Nodes,
    readonly refuse: () => never,
  ) {
    this.ints = new IntegerMath(n);
    this.always = n.bool(true);
  }

  constant(value: number): Num {
    const isWhole = Number.isInteger(value) && Math.abs(value) < 2 ** MAX_EXACT_BITS;
    return {
      value,
      real: this.n.real(value),
      whole: isWhole ? { ...this.ints.constant(value), when: this.always } : undefined,
    };
  }

  /** An integer that is never -0. */
  exact(integer: Integer): Num {
    return { real: this.ints.toReal(integer), whole: { ...integer, when: this.always } };
  }

  isAlwaysWhole(a: Num): boolean {
    return a.whole?.when === this.always;
  }

  /** `estimate` is the same operation done on reals. It stands in where the words do not hold, and signs a zero. */
  result(
    integer: Integer,
    args: readonly Num[],
    estimate: number,
    isEstimateExact: boolean,
    valid = this.always,
  ): Num {
    const { n, ints } = this;
    const when = args.reduce((all, { whole }) => n.op('and', all, whole!.when), valid);
    const whole = { ...integer, when };
    if (when === this.always && !integer.signedZero) return { whole, real: ints.toReal(integer) };
    if (isEstimateExact) return { whole, real: estimate };
    const isZero = integer.signedZero ? ints.isZero(integer) : n.bool(false);
    const signed = n.op('select', isZero, n.op('mul', estimate, n.real(0)), ints.toReal(integer));
    return { whole, real: n.op('select', when, signed, estimate) };
  }

  /** Gives a real a whole form for the cells where it happens to be whole, as a param added to a counter is. */
  private suspectWhole(a: Num, isNarrow: boolean): Num {
    const { n, ints } = this;
    if (a.whole || a.lost) return a;
    if (a.value !== undefined) return { ...a, whole: { ...ints.constant(0), when: n.bool(false) } };
    const low = a.bits ?? n.op('toInt', a.real);
    let integer = ints.of(low);
    if (a.bits !== undefined && !isNarrow) {
      // Seeds such as 0x9e3779b9 are unsigned.
      const isNegative = n.op('select', n.op('lt', a.real, n.real(0)), n.int(-1), n.int(0));
      integer = ints.make(-(2n ** 32n), 2n ** 32n - 1n, false, () => [low, isNegative]);
    }
    return { ...a, whole: { ...integer, signedZero: true, when: n.op('eq', ints.toReal(integer), a.real) } };
  }

  /** The arguments with a whole form each, if working in reals could lose digits that matter. */
  asWhole(args: readonly Num[], use: number, isDivision = false): readonly Num[] | undefined {
    if (args.every(({ whole }) => whole)) return args;
    if (this.n.precision === 'f64' || use === Use.real || args.some(({ lost }) => lost)) return undefined;
    const isWholeOrParam = ({ whole, bits }: Num) => whole !== undefined || bits !== undefined;
    if (!args.some(isLarge) && !(use === Use.bits && args.every(isWholeOrParam))) return undefined;
    return args.map((arg, index) => this.suspectWhole(arg, isDivision && index === 1));
  }

  /** Whether a result is worth its words. An f64 holds whatever JavaScript does, so it needs no wide ones. */
  private fits(integer: Integer, use: number): boolean {
    if (this.n.precision === 'f64') return integer.words.length === 1;
    return magnitudeOf(integer) <= 1n << BigInt(use === Use.real ? MAX_REAL_BITS : MAX_EXACT_BITS);
  }

  private onIntegers(op: Arithmetic, [a, b]: Integer[]): Integer | undefined {
    const { ints } = this;
    if (op === 'add' || op === 'sub' || op === 'mul') return ints.rounded(ints[op](a, b));
    if (op === 'neg' || op === 'abs' || op === 'sign') return ints[op](a);
    return op === 'min' || op === 'max' ? ints.extreme(op, a, b) : undefined;
  }

  /** Addition, multiplication and the other operations that take whole numbers to whole numbers. */
  closed(op: Arithmetic, given: readonly Num[], use: number): Num {
    const real = realMath(
      this.n,
      op,
      given.map((arg) => arg.real),
    );
    const fraction = given.find(({ value, whole }) => value !== undefined && !whole)?.value;
    if (fraction !== undefined && op !== 'min' && op !== 'max') {
      // Multiplying by 0.5 is dividing by 2.
      const isHalving =
        op === 'mul' && Number.isInteger(Math.log2(fraction)) && 2 ** Math.log2(fraction) === fraction;
      return {
        real,
        ratio: isHalving
          ? [given.find(({ value }) => value === undefined) ?? given[0], this.constant(1 / fraction)]
          : undefined,
      };
    }
    // A hash may multiply the floor of a real, and so outgrow an f32.
    const isHashing = op === 'mul' && use === Use.bits && this.n.precision === 'f32';
    const args = this.asWhole(
      given.map((arg) => (isHashing && arg.rounded ? this.suspectWhole(arg, true) : arg)),
      // A time such as `at.step * dt` is a real, even when it is compared.
      op === 'mul' && use === Use.comparison ? Use.real : use,
    );
    if (!args) return { real, lost: given.some(({ lost }) => lost) };
    if ((op === 'min' || op === 'max') && !args.every((arg) => this.isAlwaysWhole(arg))) {
      // The one that is chosen may be whole though the other is not, as under a cap of Infinity.
      const [a, b] = args;
      const isFirst = op === 'min' ? this.compare('le', a, b) : this.compare('le', b, a);
      const isNaN = this.n.op('not', this.n.op('eq', a.real, a.real));
      return { real, whole: this.select(this.n.op('or', isFirst, isNaN), a, b, Use.real).whole };
    }
    const integer = this.onIntegers(
      op,
      args.map(({ whole }) => whole!),
    )!;
    if (this.fits(integer, use))
      return this.result(integer, args, real, !args.some(isLarge) || this.n.precision === 'f64');
    return { real, lost: this.n.precision === 'f32' && args.every((arg) => this.isAlwaysWhole(arg)) };
  }

  power(base: Num, exponent: Num, use: number): Num {
    const { value = NaN, whole } = exponent;
    if (Number.isInteger(value) && value >= 1 && value <= MAX_UNROLLED_POWER) {
      return raise(base, value, (a, b) => this.closed('mul', [a, b], use));
    }
    const real = realMath(this.n, 'pow', [base.real, exponent.real]);
    if (this.n.precision === 'f64') return { real };
    const { n, ints } = this;
    const isWhole = this.isAlwaysWhole(base) && this.isAlwaysWhole(exponent) && whole!.low >= 0n;
    const raised = isWhole ? ints.smallPower(base.whole!, whole!) : undefined;
    if (raised) return this.result(raised, [], real, false);
    if (base.value !== 2 || !whole) return { real, lost: isWhole };
    const isShift = n.op(
      'and',
      ints.compare('le', ints.constant(0), whole),
      ints.compare('le', whole, ints.constant(30)),
    );
    return this.result(
      ints.of(n.op('shl', n.int(1), whole.words[0]), 1, 2 ** 30),
      [exponent],
      real,
      false,
      isShift,
    );
  }

  select(test: number, yes: Num, no: Num, use: number): Num {
    const real = this.n.op('select', test, yes.real, no.real);
    if (use !== Use.real && [yes, no].some(({ ratio }) => ratio?.some(isLarge))) {
      // A quotient that is rounded after the branches meet still has to be divided exactly.
      const [a, b] = [yes, no].map((value) => value.ratio ?? [value, this.constant(1)]);
      const part = (index: number) =>
        this.select(test, { ...a[index], ratio: undefined }, { ...b[index], ratio: undefined }, use);
      return { real, ratio: [part(0), part(1)], lost: yes.lost || no.lost };
    }
    const args = this.asWhole([yes, no], use);
    if (!args) return { real, lost: yes.lost || no.lost };
    const [a, b] = args.map(({ whole }) => whole!);
    const integer = this.ints.select(test, a, b);
    return { real, whole: { ...integer, when: this.n.op('select', test, a.when, b.when) } };
  }

  compare(op: 'lt' | 'le' | 'eq', a: Num, b: Num): number {
    const { n } = this;
    // Among whole numbers, x < 2.5 is x < 3.
    for (const [fraction, other] of [
      [a, b],
      [b, a],
    ]) {
      if (
        fraction.whole ||
        !Number.isFinite(fraction.value) ||
        Number.isInteger(fraction.value) ||
        !this.isAlwaysWhole(other)
      )
        continue;
      if (op === 'eq') return n.bool(false);
      return fraction === a
        ? this.compare('lt', this.constant(Math.floor(a.value!)), b)
        : this.compare('lt', a, this.constant(Math.ceil(b.value!)));
    }
    const onReals = n.op(op, a.real, b.real);
    const args = this.asWhole([a, b], Use.comparison);
    if (!args) return onReals;
    const [x, y] = args.map(({ whole }) => whole!);
    const when = n.op('and', x.when, y.when);
    if (when !== this.always && !args.some(isLarge)) return onReals;
    return n.op('select', when, this.ints.compare(op, x, y), onReals);
  }
}
