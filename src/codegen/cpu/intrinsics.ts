/**
 * What the CPU's loops add to the shared form. The C and WebAssembly printers each spell these, and the operations of
 * a `VectorGraph`. A `boolxN` is a mask as wide as a vector, with all of a lane's bits set or clear.
 */
import { literal, type Operand, operation, variable } from '../build.js';
import { type Expression, type Procedure, scalarOf, type Type, type ValueType } from '../form.js';
import type { LaneBits } from './lanes.js';

/** In it a vector has as many lanes as fit at `laneBits` each. Only `f64xN` always fills a vector, whatever they are. */
export interface VectorProcedure extends Procedure {
  readonly laneBits: LaneBits;
}

/** What a printer's target offers. */
export interface TargetTraits {
  /** An integer as wide as its addresses. */
  readonly offsetType: OffsetType;
  readonly canBypassCache: boolean;
  readonly canPrefetch: boolean;
}

export type OffsetType = 'i32' | 'i64';

export function vectorTypesOf(laneBits: LaneBits): Record<'real' | 'int' | 'bool', ValueType> {
  return {
    real: laneBits === 64 ? 'f64xN' : 'f32xN',
    int: laneBits === 8 ? 'u8xN' : laneBits === 16 ? 'i16xN' : 'i32xN',
    bool: 'boolxN',
  };
}

/** The tile's `Header`, which procedures take first. */
export const header = variable('u8*', 'header');

/** The number or address at so many bytes past a pointer. */
export const stored = (type: Type, pointer: Expression, bytes: number): Expression =>
  operation('stored', type, pointer, bytes);

/** A pointer so many elements on. */
export const advance = (pointer: Expression, elements: Operand): Expression =>
  elements === 0 ? pointer : operation('advance', pointer.type, pointer, elements);

/** A vector of elements from `pointer[offset]` on, converted to `type`. The offset is not negative. */
export const load = (type: Type, pointer: Expression, offset = 0): Expression =>
  operation('load', type, pointer, offset);

/** The reverse of `load`, in all lanes or only in those of a mask. */
export const store = (
  pointer: Expression,
  offset: number,
  value: Expression,
  mask?: Expression,
): Expression =>
  mask
    ? operation('storeSome', 'void', pointer, offset, value, mask)
    : operation('store', 'void', pointer, offset, value);

/** Stores a whole aligned vector without first fetching its cache line. Others see it only after a `storeFence`. */
export const storePastCache = (pointer: Expression, offset: number, value: Expression): Expression =>
  operation('storePastCache', 'void', pointer, offset, value);

/** Asks for the cache line of `pointer[offset]`. Any address will do. */
export const prefetch = (pointer: Expression, offset: number): Expression =>
  operation('prefetch', 'void', pointer, offset);

export const storeFence = operation('storeFence', 'void');

/** `table[index]` in each lane. */
export const lookUp = (type: Type, table: Expression, index: Expression): Expression =>
  operation('lookUp', type, table, index);

/** A number or a bool in every lane. */
export const splat = (type: Type, value: Expression): Expression => operation('splat', type, value);

export const firstLane = (vector: Expression): Expression =>
  operation('firstLane', scalarOf(vector.type), vector);

export const laneCount = (type: OffsetType): Expression => operation('laneCount', type);

/** 0, 1, 2, ... */
export const laneIndex = (type: Type): Expression => operation('laneIndex', type);

/** Lanes 0, 2, 4, ... of two vectors set end to end. */
export const evenLanes = (a: Expression, b: Expression): Expression => operation('evenLanes', a.type, a, b);

/** Lanes 0, 0, 1, 1, ..., without the first `skipped` of those. */
export const doubledLanes = (vector: Expression, skipped: number): Expression =>
  operation('doubledLanes', vector.type, vector, skipped);

/** The lower (0) or upper (1) half of a vector's 32-bit lanes, as f64. */
export const widened = (vector: Expression, half: number): Expression =>
  operation('widened', 'f64xN', vector, half);

/** Whether a mask holds in any lane. */
export const anyLane = (mask: Expression): Expression => operation('anyLane', 'bool', mask);

export const everyLane = (mask: Expression): Expression => operation('everyLane', 'bool', mask);

/** `b` where it is strictly past `a` in that direction, and else `a`. Unlike Math's, this is one instruction. */
export const further = (direction: 'min' | 'max', a: Expression, b: Expression): Expression =>
  operation(direction === 'min' ? 'lower' : 'higher', a.type, a, b);

/** `vector * powerOfTwo + addend`. The product is exact, so a target may fuse the two. */
export const scaledSum = (vector: Expression, powerOfTwo: number, addend: Expression): Expression =>
  operation('scaledSum', vector.type, vector, literal(vector.type, powerOfTwo), addend);

/** A condition, with a hint of what it nearly always is. */
export const usually = (value: boolean, condition: Expression): Expression =>
  operation('usually', 'bool', condition, Number(value));
