import { axisOrder } from '../../plan/axis-order.js';
import { keyOf } from '../../stencil/graph.js';
import { movedFold, type Program } from '../../stencil/program.js';
import { remember } from '../../system/memo.js';
import type { VectorNode } from '../maths/vector-graph.js';
import type { VectorBody } from './expand.js';
import { frontAxis } from './layout.js';

export const MAX_STACK_HEIGHT = 4;
/** Past this many nodes in a stack, shared loads no longer stay in registers. */
const MAX_STACKED_NODES = 160;

/** How many rows along the front axis to compute together, for a body of so many nodes. */
export function stackHeight(shape: readonly number[], nodes: number): number {
  const front = frontAxis(shape);
  if (front === axisOrder(shape).at(-1) || shape[front] < MAX_STACK_HEIGHT) return 1;
  return [MAX_STACK_HEIGHT, 2].find((height) => height * nodes <= MAX_STACKED_NODES) ?? 1;
}

/**
 * The body for `height` neighbouring cells along an axis at once. They share their loads, so each row comes
 * from cache for several results, and they share the cost of starting a row. It must have no boundary rule
 * along that axis.
 */
export function stacked(body: VectorBody, { sides }: Program, axis: number, height: number): VectorBody {
  if (height === 1) return body;
  const nodes: VectorNode[] = [];
  const known = new Map<string, number>();
  const add = (node: VectorNode): number => remember(known, keyOf(node), () => nodes.push(node) - 1);
  const layers = Array.from({ length: height }, (_, layer) => {
    const raised = (offset: readonly number[], by = layer): number[] => offset.with(axis, offset[axis] + by);
    const moved: number[] = [];
    const copy = (node: VectorNode): number => {
      if ('args' in node) return add({ ...node, args: node.args.map((arg) => moved[arg]) });
      if (node.op === 'load') return add({ ...node, offset: raised(node.offset) });
      if (node.op === 'side')
        return add({
          ...node,
          offset: raised(node.offset, layer * Math.ceil(sides[node.side].scales[axis])),
        });
      if (node.op !== 'index' || node.axis !== axis) return add(node);
      return add({
        op: 'add',
        type: 'int',
        args: [add(node), add({ op: 'const', type: 'int', value: layer })],
      });
    };
    for (const node of body.nodes) moved.push(copy(node));
    const after = nodes.length - 1;
    return {
      stores: body.stores.map(({ slot, node, offset }) => ({
        slot,
        node: moved[node],
        offset: raised(offset),
        after,
      })),
      folds: body.folds.map((fold) => movedFold(fold, moved)),
    };
  });
  return {
    nodes,
    stores: layers.flatMap(({ stores }) => stores),
    folds: layers.flatMap(({ folds }) => folds),
  };
}
