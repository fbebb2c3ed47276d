/**
 * The expression graph that devices print. It has no branches and knows no boundary rules: both have
 * become `select`s, and JavaScript's numbers have become the machine's.
 */

/** `real` is the pass's precision, and `int` is a signed 32-bit integer. */
export type ValueType = 'real' | 'int' | 'bool';

/** Functions of reals, meaning what they do in `Math`, to within a device's rounding. */
export const libraryFunctions = [
  ...['exp', 'expm1', 'log', 'log1p', 'log2', 'log10', 'pow', 'cbrt'],
  ...['sin', 'cos', 'tan', 'asin', 'acos', 'atan', 'atan2'],
  ...['sinh', 'cosh', 'tanh', 'asinh', 'acosh', 'atanh'],
] as const;

export type LibraryFunction = (typeof libraryFunctions)[number];

export type Operation =
  // On reals or on ints. Ints wrap. On reals `min` and `max` are Math's: NaN wins, and -0 is below 0.
  | ('add' | 'sub' | 'mul' | 'neg' | 'abs' | 'min' | 'max')
  // On reals these are JavaScript's `/` and `%`. On ints they are `(a / b) | 0` and `(a % b) | 0`.
  | ('div' | 'rem')
  // On reals. `fround` rounds to f32, and appears only in f64 passes.
  | ('sqrt' | 'floor' | 'ceil' | 'trunc' | 'fround' | LibraryFunction)
  // On ints or on bools.
  | ('and' | 'or' | 'xor' | 'not')
  // On ints. Shifts use the count's low five bits; `shr` keeps the sign and `ushr` shifts in zeros.
  | ('shl' | 'shr' | 'ushr' | 'clz')
  // Two reals or two ints give a bool. Every comparison with NaN is false.
  | ('lt' | 'le' | 'eq')
  // A bool, then the values for true and for false, both of the node's type.
  | 'select'
  // `toReal` rounds an int to the nearest real. `toInt` is `x | 0`: it truncates, wraps, and takes NaN to 0.
  | ('toReal' | 'toInt');

/** `args` are indices in the node list, always earlier than the node itself. */
export interface OperationNode {
  readonly op: Operation;
  readonly type: ValueType;
  readonly args: readonly number[];
}

/**
 * A field's value at an offset from the cell: a real for float fields and an int for the others.
 * Past a side of an axis that does not wrap the value is junk, which a `select` always discards;
 * a device only has to survive the read.
 */
export interface LoadNode {
  readonly op: 'load';
  readonly type: 'real' | 'int';
  readonly field: number;
  readonly offset: readonly number[];
}

/** Whether `low <= index < high` for the cell's index on an axis. Boundary rules are written with these. */
export interface WithinNode {
  readonly op: 'within';
  readonly type: 'bool';
  readonly axis: number;
  readonly low: number;
  readonly high: number;
}

/** An entry of `program.sides[side]`: a real for float types and an int for the others. */
export interface SideNode {
  readonly op: 'side';
  readonly type: 'real' | 'int';
  readonly side: number;
  readonly offset: readonly number[];
}

/** An entry of `program.tables[table]`. Its one argument is an int that lies within the table at every cell. */
export interface TableNode {
  readonly op: 'table';
  readonly type: 'real' | 'int';
  readonly table: number;
  readonly args: readonly number[];
}

export type Node =
  | OperationNode
  | LoadNode
  | SideNode
  | TableNode
  | WithinNode
  /** Already rounded to its type. A real may be NaN, infinite or -0, and a bool is 0 or 1. */
  | { readonly op: 'const'; readonly type: ValueType; readonly value: number }
  /** The parameter rounded to a real, or `parameter | 0`. */
  | { readonly op: 'param'; readonly type: 'real' | 'int'; readonly param: number }
  /** The sweep's `step`. */
  | { readonly op: 'step'; readonly type: 'int' }
  /** The cell's index in the volume, from 0 to the axis's size - 1, also for a periodic copy of the cell. */
  | { readonly op: 'index'; readonly type: 'int'; readonly axis: number };

/** A field's value at an offset that is computed: `args` are an int for each axis. It reaches no farther than the pass's loads. */
export interface GatherNode {
  readonly op: 'gather';
  readonly type: 'real' | 'int';
  readonly field: number;
  readonly args: readonly number[];
}

/** A node of a pass whose long runs of like operations are loops again. Loops do not nest. */
export type RolledNode =
  | Node
  | GatherNode
  /** A loop's counter, from 0 to `count - 1`. `loop` only tells two loops apart. */
  | { readonly op: 'counter'; readonly type: 'int'; readonly loop: number; readonly count: number }
  /** A variable of a loop, as an iteration starts. `args` are the counter and its first value, from outside the loop. */
  | {
      readonly op: 'carried';
      readonly type: ValueType;
      readonly variable: number;
      readonly args: readonly number[];
    }
  /** Ends a loop. `args` are the counter, and then each variable followed by its next value. All change at once. */
  | { readonly op: 'end'; readonly type: 'int'; readonly args: readonly number[] }
  /** A variable after the last iteration. `args` are the `end` and the `carried`. */
  | { readonly op: 'result'; readonly type: ValueType; readonly args: readonly number[] };

const notOperations = new Set<RolledNode['op']>(['table', 'gather', 'carried', 'end', 'result']);

export function isOperation(node: RolledNode): node is OperationNode {
  return 'args' in node && !notOperations.has(node.op);
}

export function isTrue(node: Node): boolean {
  return node.op === 'const' && node.value === 1;
}

export function argsOf(node: RolledNode): readonly number[] {
  return 'args' in node ? node.args : [];
}

/** The indices of the nodes that `roots` depend on, themselves included, in order of evaluation. */
export function liveNodes(nodes: readonly Node[], roots: readonly number[]): number[] {
  const isLive = new Uint8Array(roots.reduce((last, root) => Math.max(last, root), -1) + 1);
  for (const root of roots) isLive[root] = 1;
  const live: number[] = [];
  for (let id = isLive.length - 1; id >= 0; id--) {
    if (!isLive[id]) continue;
    live.push(id);
    for (const arg of argsOf(nodes[id])) isLive[arg] = 1;
  }
  return live.reverse();
}

/** Text that is the same for equal nodes, a device's own kinds included. */
export function keyOf(given: { readonly op: string; readonly type: ValueType }): string {
  const node = given as RolledNode;
  const { op, type } = node;
  if (op === 'const') return `${type} ${Object.is(node.value, -0) ? '-0' : node.value}`;
  if (op === 'load') return `load ${type} ${node.field} ${node.offset.join()}`;
  if (op === 'within') return `within ${node.axis} ${node.low} ${node.high}`;
  const keys = Object.keys(node);
  return 'args' in node && keys.length === 3
    ? `${op} ${type} ${node.args.join()}`
    : JSON.stringify(node, keys.sort());
}

export function realConstant(value: number, precision: 'f32' | 'f64') {
  return { op: 'const', type: 'real', value: precision === 'f32' ? Math.fround(value) : value } as const;
}

export const intConstant = (value: number) => ({ op: 'const', type: 'int', value: value | 0 }) as const;
