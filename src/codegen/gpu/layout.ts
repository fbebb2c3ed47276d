import type { FieldType } from '../../volume/field-type.js';
import { effect, operation, variable } from '../build.js';
import type { Expression, Statement, Type } from '../form.js';

/** An array among others in one buffer. `start` counts cells of its own type. */
export interface Region {
  readonly type: FieldType;
  readonly start: number;
}

/** What kernels know of how a tile lies in a GPU's memory. All addresses count cells. */
export interface KernelLayout {
  /** The axes from outermost to contiguous. */
  readonly order: readonly number[];
  readonly strides: readonly number[];
  /** Whether all slots share one buffer, because some pass uses more of them than a kernel can bind. */
  readonly pooled: boolean;
  /** Whether every load past a side of the volume gives zero. */
  readonly padded: boolean;
  /** One more buffer holds the program's side arrays and its tables, and first the uniforms of one sweep. */
  readonly sides: readonly (Region & { readonly strides: readonly number[] })[];
  readonly tables: readonly Region[];
}

/** Buffers that hold arrays of several types. */
export const slotPool = variable('u32*', 'pool');
export const sidePool = variable('u32*', 'sides');

/** Each uniform has room for an f64. */
export const UNIFORM_BYTES = 8;

export const uniformAddress = (index: number, type: Type): number => (type === 'f64' ? index : 2 * index);

export function loadPooled(pool: Expression, type: FieldType, address: Expression): Expression {
  return operation('loadPooled', type, pool, address);
}

export function storePooled(pool: Expression, address: Expression, value: Expression): Statement {
  return effect(operation('storePooled', 'void', pool, address, value));
}
