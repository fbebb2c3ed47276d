/** What each node's value changes with, so that a device can compute it outside the loops that leave it alone. */
import type { RolledNode } from './graph.js';
import type { SideArray } from './program.js';

/** The bit of a node that is inside a loop. */
export const BY_ITERATION = 1 << 8;

/** For each node, a bit for each axis along which it varies. One with none is the same in all cells of a sweep. */
export function variationOf(
  nodes: readonly RolledNode[],
  {
    shape,
    sides,
  }: { readonly shape: readonly number[]; readonly sides: readonly Pick<SideArray, 'scales'>[] },
): number[] {
  const everyAxis = (1 << shape.length) - 1;
  const masks: number[] = [];
  const maskOf = (node: RolledNode): number => {
    if (node.op === 'counter') return BY_ITERATION;
    if (node.op === 'end' || node.op === 'result') return everyAxis;
    if (node.op === 'carried') return everyAxis | BY_ITERATION;
    if ('args' in node)
      return node.args.reduce((mask, arg) => mask | masks[arg], node.op === 'gather' ? everyAxis : 0);
    if ('axis' in node) return 1 << node.axis;
    if (node.op === 'side')
      return sides[node.side].scales.reduce<number>((mask, scale, axis) => mask | (scale ? 1 << axis : 0), 0);
    return node.op === 'load' ? everyAxis : 0;
  };
  for (const node of nodes) masks.push(maskOf(node));
  return masks;
}
