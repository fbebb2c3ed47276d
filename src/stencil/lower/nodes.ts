import type { Node, Operation, ValueType } from '../graph.js';
import { limits } from '../limits.js';
import { type Arithmetic, fold, spell, TOO_MANY_OPERATIONS } from '../terms.js';

export type Precision = 'f32' | 'f64';

/** Lowering makes several forms of a value before it knows which are used. */
const MAX_NODES = 3 * limits.operations;
const commutative = new Set<Operation>(['add', 'mul', 'min', 'max', 'and', 'or', 'xor', 'eq']);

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
  private readonly known = new Map<string, number>();

  constructor(readonly precision: Precision) {}

  add(node: Node): number {
    const detail =
      node.op === 'const'
        ? spell(node.value)
        : 'args' in node && node.op !== 'table'
          ? node.args.join()
          : JSON.stringify(node);
    const key = `${node.op} ${node.type} ${detail}`;
    let id = this.known.get(key);
    if (id === undefined) {
      if (this.list.length >= MAX_NODES) throw TOO_MANY_OPERATIONS;
      this.known.set(key, (id = this.list.push(node) - 1));
    }
    return id;
  }

  /** Adds another pass's nodes as they are, and gives the new index of each. */
  addAll(nodes: readonly Node[]): number[] {
    const moved: number[] = [];
    for (const node of nodes)
      moved.push(this.add('args' in node ? { ...node, args: node.args.map((arg) => moved[arg]) } : node));
    return moved;
  }

  real(value: number): number {
    return this.add({
      op: 'const',
      type: 'real',
      value: this.precision === 'f32' ? Math.fround(value) : value,
    });
  }

  int(value: number): number {
    return this.add({ op: 'const', type: 'int', value: value | 0 });
  }

  bool(value: boolean): number {
    return this.add({ op: 'const', type: 'bool', value: Number(value) });
  }

  constantAt(id: number): number | undefined {
    const node = this.list[id];
    return node?.op === 'const' ? node.value : undefined;
  }

  op(op: Operation, ...args: number[]): number {
    // A constant goes second, and otherwise the earlier node first, so that a + b and b + a are one node.
    if (commutative.has(op)) {
      const [a, b] = args.map((arg) => (this.constantAt(arg) === undefined ? arg : Infinity));
      if (a > b) args.reverse();
    }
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
