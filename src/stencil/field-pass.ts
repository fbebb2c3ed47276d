import type { Sides } from '../volume/boundary.js';
import type { FieldType } from '../volume/field-type.js';
import { keyOf, liveNodes, type LoadNode, type Node } from './graph.js';
import { withoutDeadNodes } from './interior.js';
import type { KernelPass, Pass, SideArray, Table } from './program.js';

/** A pass before it has buffers: each store's `slot` is still a field, and it sees all fields as they were before it. */
export type FieldPass = KernelPass;

/** What optimisations need to know of a grid. */
export interface GridSpec {
  readonly shape: readonly number[];
  readonly wraps: readonly boolean[];
  /** Of each field. */
  readonly types: readonly FieldType[];
  readonly sides: readonly Pick<SideArray, 'source' | 'scales'>[];
  /** A field's rules. The compiler's own fields have none. */
  boundaryOf(field: number): readonly Sides[] | undefined;
  /** A pass that reads with the boundary rules. Read `i` is stored to slot `i`, as a real and perhaps also as an int. */
  reads(reads: readonly Pick<LoadNode, 'field' | 'offset'>[], precision: FieldPass['precision']): FieldPass;
}

/** An operator's pass, whose `table` nodes are numbered in a list of its own. */
export interface LoweredPass extends FieldPass {
  readonly tables?: readonly Table[];
}

/** Text that is the same for equal passes. JSON alone would confuse NaN with the infinities, and -0 with 0. */
export function passKey(pass: Pass): string {
  if (pass.kind !== 'kernel') return pass.kind;
  const { precision, nodes, stores, folds, renames } = pass;
  return `${JSON.stringify([precision, stores, folds, renames])} ${nodes.map(keyOf).join('; ')}`;
}

export function hasWork(pass: Pass): boolean {
  return pass.kind !== 'kernel' || pass.stores.length + pass.folds.length > 0;
}

export function withFieldsMoved(pass: FieldPass, moved: readonly number[]): FieldPass {
  return {
    ...pass,
    nodes: pass.nodes.map((node) => (node.op === 'load' ? { ...node, field: moved[node.field] } : node)),
    stores: pass.stores.map(({ slot, node }) => ({ slot: moved[slot], node })),
  };
}

export function loadsOf({ nodes }: FieldPass): LoadNode[] {
  return nodes.filter((node) => node.op === 'load');
}

export function isCentred(offset: readonly number[]): boolean {
  return offset.every((by) => by === 0);
}

/** The field that a node loads at the cell itself, if that is what it does. */
export function copiedField(node: Node): number | undefined {
  return node.op === 'load' && isCentred(node.offset) ? node.field : undefined;
}

/** A kernel without dead nodes, and without stores of what is there already. */
export function fieldPassOf(parts: Pick<FieldPass, 'precision' | 'nodes' | 'stores' | 'folds'>): FieldPass {
  const stores = parts.stores
    .filter(({ slot, node }) => copiedField(parts.nodes[node]) !== slot)
    .sort((a, b) => a.slot - b.slot);
  const { precision, nodes, folds } = parts;
  return withoutDeadNodes({ kind: 'kernel', precision, nodes, stores, folds, renames: [] });
}

export function keepingStores(kernel: FieldPass, fields: ReadonlySet<number>): FieldPass {
  return fieldPassOf({ ...kernel, stores: kernel.stores.filter(({ slot }) => fields.has(slot)) });
}

export function nodesUnder(kernel: FieldPass, root: number): Node[] {
  return liveNodes(kernel.nodes, [root]).map((id) => kernel.nodes[id]);
}
