/** Small pieces of WebAssembly's text format. */
import type { LaneBits } from '../cpu/lanes.js';
import { type Operation, scalarOf, type Type } from '../form.js';

/** An operation, with its operands printed. */
export interface Printing extends Pick<Operation, 'op' | 'type' | 'args'> {
  readonly operands: readonly string[];
  readonly laneBits: LaneBits;
}

export const ZERO = '(v128.const i32x4 0 0 0 0)';

export const isVector = (type: Type): boolean => type.endsWith('xN');

export const instruction = (name: string, ...operands: readonly string[]): string =>
  `(${[name, ...operands].join(' ')})`;

/** Addresses, bools and small integers are all i32. */
export function valueTypeOf(type: Type): string {
  return isVector(type) ? 'v128' : type === 'f32' || type === 'f64' ? type : 'i32';
}

const shapes: Record<string, string> = { u8: 'i8x16', i16: 'i16x8', f32: 'f32x4', f64: 'f64x2' };

/** The prefix of a vector's instructions. Beside reals of 64 bits, ints use the low two lanes of an i32x4. */
export const shapeOf = (type: Type): string => shapes[scalarOf(type)] ?? 'i32x4';

/** Takes pieces of `size` bytes from two vectors set end to end. The last one named fills the rest. */
export function shuffle(size: number, pieces: readonly number[], first: string, second = ZERO): string {
  const bytes = Array.from(
    { length: 16 },
    (_, byte) => (pieces[Math.floor(byte / size)] ?? pieces.at(-1)) * size + (byte % size),
  );
  return instruction(`i8x16.shuffle ${bytes.join(' ')}`, first, second);
}

export const lanesOf = (laneBits: LaneBits): number[] => [...Array(128 / laneBits).keys()];
