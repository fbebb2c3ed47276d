/** A GPU kernel in the shared form, and what its code can ask of the invocation that runs it. */
import { add, effect, literal, mul, operation, variable } from '../build.js';
import type { Expression, Statement, Variable } from '../form.js';

export interface Binding {
  readonly array: Variable;
  readonly writes: boolean;
  /** Whether it is touched only by atomic operations. */
  readonly atomic?: boolean;
}

export interface WorkgroupArray {
  readonly array: Variable;
  readonly length: number;
  readonly atomic?: boolean;
}

export interface GpuKernel {
  /** What it does, for profilers and for people. */
  readonly name: string;
  /** The words that differ from one dispatch to the next, each made by `jobWord`. */
  readonly job: readonly Variable[];
  readonly bindings: readonly Binding[];
  readonly workgroupArrays: readonly WorkgroupArray[];
  /** Invocations in a workgroup along x, y and z. */
  readonly workgroup: readonly number[];
  readonly body: readonly Statement[];
}

export const int = (name: string): Variable => variable('i32', name);

export const jobWord = (name: string): Variable => int(`job.${name}`);

/** `make('low0')`, `make('low1')`, ... with one for each axis. */
export function perAxis(make: typeof int, name: string, axes: readonly unknown[]): Variable[] {
  return axes.map((_, axis) => make(`${name}${axis}`));
}

export const groupId = (dimension: number): Expression => operation('groupId', 'i32', dimension);
export const groupCount = (dimension: number): Expression => operation('groupCount', 'i32', dimension);
export const localId = (dimension: number): Expression => operation('localId', 'i32', dimension);

/** The invocation's number in its workgroup. */
export function laneIn(workgroup: readonly number[]): Expression {
  const lane = workgroup.reduceRight<Expression | undefined>((outer, lanes, dimension) => {
    if (lanes === 1) return outer;
    return outer ? add(mul(outer, lanes), localId(dimension)) : localId(dimension);
  }, undefined);
  return lane ?? literal('i32', 0);
}

/** The invocation's number in a dispatch along x alone. */
export const invocationAmong = (lanes: number): Expression => add(mul(groupId(0), lanes), localId(0));

/** Waits for the whole workgroup, and for its writes to workgroup memory. */
export const barrier: Statement = effect(operation('barrier', 'void'));
