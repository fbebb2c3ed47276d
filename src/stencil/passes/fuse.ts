/** Joins two kernels into one, which gives the same bits without the trip through memory between them. */
import type { FieldType } from '../../volume/field-type.js';
import { liveNodes, type Node } from '../graph.js';
import { isCentred, type FieldPass, type GridSpec, fieldPassOf, loadsOf, nodesUnder } from '../field-pass.js';
import { Nodes } from '../lower/nodes.js';
import { movedFold } from '../program.js';
import { shiftedLeaf } from './rewriter.js';

/** Device compilers slow down badly on very large kernels. */
const MAX_FUSED_NODES = 20_000;

/** The loads by which `second` reads what `first` stores at other cells. */
export function shiftedLoads(first: FieldPass, second: FieldPass) {
  return loadsOf(second).filter(
    ({ field, offset }) => !isCentred(offset) && first.stores.some(({ slot }) => slot === field),
  );
}

export function canFuse(first: FieldPass, second: FieldPass, { wraps }: GridSpec): boolean {
  let size = first.nodes.length + second.nodes.length;
  for (const { field, offset } of shiftedLoads(first, second)) {
    const nodes = nodesUnder(first, first.stores.find(({ slot }) => slot === field)!.node);
    size += nodes.length;
    // The neighbour across a periodic side is not at this cell's index plus the offset.
    if (
      size > MAX_FUSED_NODES ||
      nodes.some((node) => 'axis' in node && wraps[node.axis] && offset[node.axis] !== 0)
    )
      return false;
  }
  return first.precision === second.precision && size <= MAX_FUSED_NODES;
}

/** What loading a value would give, after storing it in a field of this type. */
function asStored(n: Nodes, value: number, type: FieldType, { types }: GridSpec): number {
  const node = n.list[value];
  if (node.op === 'load' && types[node.field] === type) return value;
  if (type === 'u8') return n.op('and', value, n.int(255));
  return type === 'f32' ? n.op('fround', value) : value;
}

export function fuse(first: FieldPass, second: FieldPass, grid: GridSpec): FieldPass {
  const n = new Nodes(first.precision);
  const copy = (kernel: FieldPass, ids: Iterable<number>, leaf: (node: Node) => number): number[] => {
    const moved: number[] = [];
    for (const id of ids) {
      const node = kernel.nodes[id];
      if (!('args' in node)) moved[id] = leaf(node);
      else {
        const args = node.args.map((arg) => moved[arg]);
        moved[id] = node.op === 'table' ? n.add({ ...node, args }) : n.op(node.op, ...args);
      }
    }
    return moved;
  };
  const produced = new Map(first.stores.map(({ slot, node }) => [slot, node]));
  const early = copy(first, first.nodes.keys(), (node) => n.add(node));
  const late = copy(second, second.nodes.keys(), (node) => {
    if (node.op !== 'load' || !produced.has(node.field)) return n.add(node);
    const root = produced.get(node.field)!;
    const there = isCentred(node.offset)
      ? early
      : copy(first, liveNodes(first.nodes, [root]), (leaf) => shiftedLeaf(n, leaf, node.offset, grid));
    return asStored(n, there[root], grid.types[node.field], grid);
  });

  const parts = [
    [first, early],
    [second, late],
  ] as const;
  const stores = new Map(
    parts.flatMap(([{ stores }, moved]) => stores.map(({ slot, node }) => [slot, moved[node]] as const)),
  );
  return fieldPassOf({
    precision: first.precision,
    nodes: n.list,
    stores: [...stores].map(([slot, node]) => ({ slot, node })),
    folds: parts.flatMap(([{ folds }, moved]) => folds.map((fold) => movedFold(fold, moved))),
  });
}
