/**
 * Integers of any width as 32-bit ints, lowest first, in two's complement. Devices have no wider integer, and
 * an f32 is exact only up to 2^24. Words that nothing uses are dead nodes, so `(a + b) | 0` costs one addition.
 */
import type { Nodes } from './nodes.js';

export type Words = readonly number[];

const SIGN_BIT = 1 << 31;
/** Bits that a JavaScript number holds. */
const DOUBLE_BITS = 53;
/** Bits that an f32 holds. */
export const SINGLE_BITS = 24;

export function bitLength(value: bigint): number {
  return value === 0n ? 0 : value.toString(2).length;
}

export class WordMath {
  constructor(private readonly n: Nodes) {}

  constant(value: bigint, count: number): Words {
    return Array.from({ length: count }, (_, index) =>
      this.n.int(Number(BigInt.asIntN(32, value >> BigInt(32 * index)))),
    );
  }

  /** Any word of a number, also past its last. */
  word(a: Words, index: number): number {
    return a[index] ?? this.n.op('shr', a.at(-1)!, this.n.int(31));
  }

  resize(a: Words, count: number): Words {
    return Array.from({ length: count }, (_, index) => this.word(a, index));
  }

  add(a: Words, b: Words, count: number, carry = this.n.int(0)): Words {
    const { n } = this;
    return this.resize(a, count).map((x, index) => {
      const y = this.word(b, index);
      const sum = n.op('add', n.op('add', x, y), carry);
      const carries = n.op('or', n.op('and', x, y), n.op('and', n.op('or', x, y), n.op('not', sum)));
      carry = n.op('ushr', carries, n.int(31));
      return sum;
    });
  }

  subtract(a: Words, b: Words, count: number): Words {
    const lowest = this.n.op('sub', a[0], b[0]);
    if (count === 1) return [lowest];
    return this.add(
      a,
      b.map((word) => this.n.op('not', word)),
      count,
      this.n.int(1),
    ).with(0, lowest);
  }

  negate(a: Words, count: number): Words {
    return count === 1 ? [this.n.op('neg', a[0])] : this.subtract([this.n.int(0)], a, count);
  }

  multiply(a: Words, b: Words, count: number): Words {
    const zero = this.n.int(0);
    let total: Words = [zero];
    for (let i = 0; i < count; i++) {
      for (let j = 0; i + j < count; j++) {
        const [x, y] = [this.word(a, i), this.word(b, j)];
        if (x === zero || y === zero) continue;
        const upper = i + j + 1 < count ? this.upperProduct(x, y) : zero;
        total = this.add(
          total,
          [...Array<number>(i + j).fill(zero), this.n.op('mul', x, y), upper, zero],
          count,
        );
      }
    }
    return this.resize(total, count);
  }

  /** The upper word of the product of two unsigned words, from their 16-bit halves. */
  private upperProduct(x: number, y: number): number {
    const { n } = this;
    const low = (word: number) => n.op('and', word, n.int(0xffff));
    const high = (word: number) => n.op('ushr', word, n.int(16));
    const first = n.op('add', n.op('mul', high(x), low(y)), high(n.op('mul', low(x), low(y))));
    const second = n.op('add', n.op('mul', low(x), high(y)), low(first));
    return n.op('add', n.op('add', n.op('mul', high(x), high(y)), high(first)), high(second));
  }

  select(test: number, yes: Words, no: Words, count = Math.max(yes.length, no.length)): Words {
    return this.resize(yes, count).map((word, index) =>
      this.n.op('select', test, word, this.word(no, index)),
    );
  }

  isNegative(a: Words): number {
    return this.n.op('lt', a.at(-1)!, this.n.int(0));
  }

  isZero(a: Words): number {
    return this.n.op(
      'eq',
      a.reduce((x, y) => this.n.op('or', x, y)),
      this.n.int(0),
    );
  }

  compare(op: 'lt' | 'le' | 'eq', a: Words, b: Words): number {
    const { n } = this;
    const count = Math.max(a.length, b.length);
    let lower: number | undefined;
    for (let index = 0; index < count; index++) {
      // Only the top word has a sign. Flipping that bit of the others orders them as unsigned.
      const flip = n.int(index < count - 1 && op !== 'eq' ? SIGN_BIT : 0);
      const [x, y] = [a, b].map((words) => n.op('xor', this.word(words, index), flip));
      if (lower === undefined) lower = n.op(op, x, y);
      else
        lower = n.op(
          'or',
          op === 'eq' ? n.bool(false) : n.op('lt', x, y),
          n.op('and', n.op('eq', x, y), lower),
        );
    }
    return lower!;
  }

  /** Divides by a power of two, rounding down. */
  shiftRight(a: Words, by: number, count = a.length): Words {
    const { n } = this;
    const bits = by & 31;
    return Array.from({ length: count }, (_, index) => {
      const from = index + (by >> 5);
      if (bits === 0 || from >= a.length - 1) return n.op('shr', this.word(a, from), n.int(bits));
      return n.op('or', n.op('ushr', a[from], n.int(bits)), n.op('shl', a[from + 1], n.int(32 - bits)));
    });
  }

  /** Some of a number's bits, as an int. */
  digit(a: Words, from: number, bits: number): number {
    return this.n.op('and', this.shiftRight(a, from, 1)[0], this.n.int(2 ** bits - 1));
  }

  /** Rounds to 53 bits with ties to even, as JavaScript does after each operation. */
  roundToDouble(a: Words): Words {
    const { n } = this;
    const [count, zero] = [a.length, n.int(0)];
    const each = (op: 'and' | 'or', x: Words, y: Words) => x.map((word, index) => n.op(op, word, y[index]));
    let filled: Words = a.map((word) => n.op('xor', word, this.word(a, count)));
    for (let by = 1; by < 32 * count - DOUBLE_BITS; by *= 2)
      filled = each('or', filled, this.shiftRight(filled, by));
    const dropped = this.shiftRight(filled, DOUBLE_BITS);
    const lastKept = this.add(dropped, [n.int(1)], count);
    const odd = n.op('select', this.isZero(each('and', a, lastKept)), zero, n.int(1));
    const bias = this.shiftRight(this.add(dropped, [odd], count), 1);
    return each(
      'and',
      this.add(a, bias, count),
      dropped.map((word) => n.op('not', word)),
    );
  }

  /** Long division of numbers that are not negative, and at most `maxA` and `maxB`. */
  divide(a: Words, b: Words, maxA: bigint, maxB: bigint): { quotient: Words; remainder: Words } {
    const { n } = this;
    const quotient = a.map(() => n.int(0));
    const count = Math.floor(bitLength(maxB - 1n) / 32) + 1;
    // A divisor that leaves room in a word lets the device divide several bits at a time.
    const width = [16, 8, 4, 2].find((bits) => bitLength(maxB - 1n) + bits <= 31) ?? 1;
    let remainder = this.constant(0n, count);
    for (let from = Math.floor((bitLength(maxA) - 1) / width) * width; from >= 0; from -= width) {
      const next = this.digit(a, from, width);
      let digit: number;
      if (width > 1) {
        const part = n.op('or', n.op('shl', remainder[0], n.int(width)), next);
        digit = n.op('div', part, b[0]);
        remainder = [n.op('sub', part, n.op('mul', digit, b[0]))];
      } else {
        const part = this.add(remainder, remainder, count, next);
        const less = this.subtract(part, b, count);
        digit = n.op('select', this.isNegative(less), n.int(0), n.int(1));
        remainder = this.select(this.isNegative(less), part, less);
      }
      quotient[from >> 5] = n.op('or', quotient[from >> 5], n.op('shl', digit, n.int(from & 31)));
    }
    return { quotient, remainder };
  }

  /** The nearest real up to 2^48, and within a rounding of it beyond. `bits` bounds the magnitude. */
  toReal(a: Words, bits: number): number {
    const { n } = this;
    if (a.length === 1) return n.op('toReal', a[0]);
    let from = Math.floor((bits - 1) / SINGLE_BITS) * SINGLE_BITS;
    let total = n.op('toReal', this.shiftRight(a, from, 1)[0]);
    while ((from -= SINGLE_BITS) >= 0) {
      total = n.op(
        'add',
        n.op('mul', total, n.real(2 ** SINGLE_BITS)),
        n.op('toReal', this.digit(a, from, SINGLE_BITS)),
      );
    }
    return total;
  }
}
