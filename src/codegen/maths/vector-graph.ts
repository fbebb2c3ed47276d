import {
  intConstant,
  type Operation,
  type OperationNode,
  realConstant,
  type RolledNode,
  type ValueType,
} from '../../stencil/graph.js';
import type { KernelPass } from '../../stencil/program.js';

/**
 * What vector units have besides the graph's operations. `nearest` rounds to a whole real, ties to even.
 * `convert` makes an int of a whole real that fits. `asInt` and `asReal` reinterpret the bits of an f32.
 */
export type VectorOperation = Exclude<Operation, 'toInt'> | 'nearest' | 'convert' | 'asInt' | 'asReal';

export interface VectorOperationNode {
  readonly op: VectorOperation;
  readonly type: ValueType;
  readonly args: readonly number[];
}

export type VectorNode = Exclude<RolledNode, OperationNode> | VectorOperationNode;

const resultTypes: Partial<Record<VectorOperation, ValueType>> = {
  lt: 'bool',
  le: 'bool',
  eq: 'bool',
  toReal: 'real',
  asReal: 'real',
  convert: 'int',
  asInt: 'int',
};

/** Appends nodes to a list. */
export class VectorGraph {
  readonly nodes: VectorNode[] = [];

  constructor(readonly precision: KernelPass['precision']) {}

  add(node: VectorNode): number {
    return this.nodes.push(node) - 1;
  }

  real(value: number): number {
    return this.add(realConstant(value, this.precision));
  }

  int(value: number): number {
    return this.add(intConstant(value));
  }

  readonly apply = (op: VectorOperation, ...args: number[]): number =>
    this.add({ op, type: resultTypes[op] ?? this.nodes[args[args.length - 1]].type, args });

  constant(id: number): number | undefined {
    const node = this.nodes[id];
    return node.op === 'const' ? node.value : undefined;
  }
}
