/** Rough costs of a cell, in simple operations. No choice made from them depends on the plan or the device. */
import { bytesPerCell } from '../../volume/field-type.js';
import { type FieldPass, type GridSpec, loadsOf } from '../field-pass.js';
import { libraryFunctions, type Node } from '../graph.js';

/** Operations worth repeating to save a byte of traffic. It is low because CPU devices keep steps in cache. */
export const OPERATIONS_PER_BYTE = 3;
/** Operations worth repeating in a stage whose results no later step reads: it runs once, straight from memory. */
export const ONE_OFF_OPERATIONS = 512;

const weights = new Map<Node['op'], number>([
  ...(['const', 'param', 'step'] as const).map((op) => [op, 0] as const),
  ...(['div', 'sqrt', 'rem', 'table'] as const).map((op) => [op, 4] as const),
  ...libraryFunctions.map((op) => [op, 40] as const),
]);

export function weightOf({ op }: Node): number {
  return weights.get(op) ?? 1;
}

/** Bytes read and written for each cell. */
export function traffic(pass: FieldPass, { types }: GridSpec): number {
  const fields = [
    ...new Set(loadsOf(pass).map(({ field }) => field)),
    ...pass.stores.map(({ slot }) => slot),
  ];
  return fields.reduce((sum, field) => sum + bytesPerCell(types[field]), 0);
}

/** The nodes that computing `roots` visits, if those for which `isKept` holds are loaded instead. */
export function visited(
  nodes: readonly Node[],
  roots: readonly number[],
  isKept: (id: number) => boolean,
): Set<number> {
  const found = new Set(roots);
  for (const id of found) {
    const node = nodes[id];
    if ('args' in node && !isKept(id)) for (const arg of node.args) found.add(arg);
  }
  return found;
}

/** For each node, the weight of all below it, with shared nodes counted each time. */
export function treeWeights(nodes: readonly Node[], weight: (id: number) => number): number[] {
  const totals: number[] = [];
  nodes.forEach((node, id) => {
    const below = 'args' in node ? node.args.reduce((sum, arg) => sum + totals[arg], 0) : 0;
    totals.push(Math.min(Number.MAX_SAFE_INTEGER, weight(id) + below));
  });
  return totals;
}
