import { remember } from '../../system/memo.js';
import {
  intConstant,
  isOperation,
  keyOf,
  type Node,
  type Operation,
  type OperationNode,
  realConstant,
  type RolledNode,
  type ValueType,
} from '../graph.js';
import { limits } from '../limits.js';
import { type Arithmetic, fold, TOO_MANY_OPERATIONS } from '../terms.js';

export type Precision = 'f32' | 'f64';

/** Lowering makes several forms of a value before it knows which are used. */
const MAX_NODES = 3 * limits.operations;
const FEW_USERS = 12;
const commutative = new Set<Operation>(['add', 'mul', 'min', 'max', 'and', 'or', 'xor', 'eq']);

/** Every device rounds these as JavaScript does, so they can be done on constants beforehand. */
const exactOnReals = new Set<Node['op']>(['add', 'sub', 'mul', 'neg', 'abs', 'min', 'max', 'lt', 'le', 'eq']);
/** Sums and products of constants above this size are never subnormal, which a device may flush. */
const TINY = 2 ** -60;

export function isCommutative({ op }: Pick<RolledNode, 'op'>): boolean {
  return commutative.has(op as Operation);
}

function resultType(op: Operation, last: ValueType): ValueType {
  if (op === 'lt' || op === 'le' || op === 'eq') return 'bool';
  return op === 'toReal' ? 'real' : op === 'toInt' ? 'int' : last;
}

function isPowerOfTwo(value: number): boolean {
  const exponent = Math.round(Math.log2(Math.abs(value)));
  return Math.abs(exponent) < 100 && Math.abs(value) === 2 ** exponent;
}

/** Makes a pass's nodes, sharing equal ones. It simplifies only where every bit of the result stays the same. */
export class Nodes {
  readonly list: Node[] = [];
  /** For each node, the first few operations whose latest argument it is. Searching these is quicker than making a key. */
  private readonly users: (number[] | undefined)[] = [];
  private readonly known = new Map<string, number>();

  constructor(readonly precision: Precision) {}

  /** Only the making of loops adds nodes that are not a `Node`. */
  add(node: RolledNode): number {
    if (isOperation(node)) {
      const { op, args } = node;
      const users = (this.users[Math.max(...args)] ??= []);
      for (const id of users) {
        const other = this.list[id] as OperationNode;
        if (
          other.op === op &&
          other.args[0] === args[0] &&
          other.args[1] === args[1] &&
          other.args[2] === args[2]
        )
          return id;
      }
      if (users.length < FEW_USERS) return users[users.push(this.append(node)) - 1];
    }
    return remember(this.known, keyOf(node), () => this.append(node));
  }

  private append(node: RolledNode): number {
    if (this.list.length >= MAX_NODES) throw TOO_MANY_OPERATIONS;
    this.users.push(undefined);
    return this.list.push(node as Node) - 1;
  }

  real(value: number): number {
    return this.add(realConstant(value, this.precision));
  }

  int(value: number): number {
    return this.add(intConstant(value));
  }

  bool(value: boolean): number {
    return this.add({ op: 'const', type: 'bool', value: Number(value) });
  }

  constantAt(id: number): number | undefined {
    const node = this.list[id];
    return node?.op === 'const' ? node.value : undefined;
  }

  /** A constant goes second, and otherwise the earlier node first, so that a + b and b + a are one node. */
  private ordered(op: Node['op'], args: number[]): number[] {
    if (!isCommutative({ op })) return args;
    const [a, b] = args.map((arg) => (this.constantAt(arg) === undefined ? arg : Infinity));
    return a > b ? args.toReversed() : args;
  }

  /** A node of a finished pass with new arguments. Unlike `op`, it leaves to the device whatever that may round in its own way. */
  rebuilt(node: RolledNode, args: number[]): number {
    if (!('args' in node)) return this.add(node);
    if (!isOperation(node)) return this.add({ ...node, args });
    const isOrdinary = (arg: number) => this.constantAt(arg) === 0 || Math.abs(this.constantAt(arg)!) > TINY;
    const isOnReals = node.op !== 'select' && this.list[args[0]].type === 'real';
    if (!isOnReals || (exactOnReals.has(node.op) && args.every(isOrdinary))) return this.op(node.op, ...args);
    return this.add({ ...node, args: this.ordered(node.op, args) });
  }

  op(op: Operation, ...given: number[]): number {
    const args = this.ordered(op, given);
    const { type } = this.list[args.at(-1)!];
    return (
      this.folded(op, type, args) ??
      this.simplified(op, type, args) ??
      this.add({ op, type: resultType(op, type), args })
    );
  }

  private folded(op: Operation, type: ValueType, args: number[]): number | undefined {
    const values = args.map((arg) => this.constantAt(arg)) as number[];
    if (op === 'select' || values.includes(undefined!)) return undefined;
    const [a] = values;
    if (op === 'toReal') return this.real(a);
    if (op === 'toInt') return this.int(a);
    if (op === 'not') return type === 'bool' ? this.bool(!a) : this.int(~a);
    const result = fold(
      op === 'clz' ? 'clz32' : op === 'mul' && type === 'int' ? 'imul' : (op as Arithmetic),
      values,
    );
    const made = resultType(op, type);
    return made === 'bool' ? this.bool(Boolean(result)) : this[made](result as number);
  }

  private simplified(op: Operation, type: ValueType, [a, b, c]: number[]): number | undefined {
    const [first, second] = [this.list[a], this.constantAt(b)];
    if (op === 'select') {
      if (first.op === 'const') return first.value ? b : c;
      if (first.op === 'not') return this.op('select', first.args[0], c, b);
      if (type === 'bool' && second !== undefined)
        return second ? this.op('or', a, c) : this.op('and', this.op('not', a), c);
      if (type === 'bool' && this.constantAt(c) === 0) return this.op('and', a, b);
      return b === c ? b : undefined;
    }
    if ((op === 'not' || op === 'neg') && first.op === op) return first.args[0];
    if ((op === 'mul' || op === 'div') && second === 1) return a;
    if (op === 'fround' && (this.precision === 'f32' || first.op === 'fround')) return a;
    if (type === 'real') {
      if (op === 'div' && second !== undefined && isPowerOfTwo(second))
        return this.op('mul', a, this.real(1 / second));
      return (op === 'sub' && Object.is(second, 0)) || (op === 'add' && Object.is(second, -0))
        ? a
        : undefined;
    }
    const allOnes = type === 'bool' ? 1 : -1;
    if (second === 0 && ['add', 'sub', 'or', 'xor', 'shl', 'shr', 'ushr'].includes(op)) return a;
    if ((second === 0 && (op === 'mul' || op === 'and')) || (second === allOnes && op === 'or')) return b;
    if (second === allOnes && (op === 'and' || op === 'xor')) return op === 'and' ? a : this.op('not', a);
    if (a !== b) return undefined;
    if (op === 'eq' || op === 'le' || op === 'lt') return this.bool(op !== 'lt');
    return op === 'and' || op === 'or' || op === 'min' || op === 'max' ? a : undefined;
  }
}
