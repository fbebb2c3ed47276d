import { axisOrder } from '../../plan/axis-order.js';
import { keyOf } from '../../stencil/graph.js';
import { movedFold, type Program } from '../../stencil/program.js';
import { remember } from '../../system/memo.js';
import type { VectorNode } from '../maths/vector-graph.js';
import type { VectorBody } from './expand.js';

export const MAX_STACK_HEIGHT = 4;
/** Past this many nodes in a stack, loads that its layers share one after another no longer stay in registers. */
const MAX_SEQUENTIAL_NODES = 160;
/** A larger body is stacked in twos, if it has at most so many nodes and that saves this share of its loads. */
const [MAX_INTERLEAVED_NODES, MIN_SAVED_LOADS] = [180, 0.06];

export interface Stacking {
  /** How many rows along the front axis are computed together. */
  readonly height: number;
  /**
   * Whether the layers go node by node in step, or else one after another. In a wide stencil a shared load is
   * then used up soon, and the long chains of additions overlap.
   */
  readonly interleaved: boolean;
}

export function stackingOf(body: VectorBody, program: Program, axis: number): Stacking {
  const { shape } = program;
  const none = { height: 1, interleaved: false };
  if (axis === axisOrder(shape).at(-1) || shape[axis] < MAX_STACK_HEIGHT) return none;
  // Layers that share no load would only multiply the streams that the processor has to follow.
  if (!body.nodes.some((node) => (node.op === 'load' && node.offset[axis] !== 0) || node.op === 'side'))
    return none;
  const size = body.nodes.length;
  if (MAX_STACK_HEIGHT * size <= MAX_SEQUENTIAL_NODES)
    return { height: MAX_STACK_HEIGHT, interleaved: false };
  const loadsIn = ({ nodes }: VectorBody): number => nodes.filter(({ op }) => op === 'load').length;
  const pair = { height: 2, interleaved: true };
  if (2 * size <= MAX_SEQUENTIAL_NODES) return pair;
  const saved = 1 - loadsIn(stacked(body, program, axis, pair)) / (2 * loadsIn(body));
  return size <= MAX_INTERLEAVED_NODES && saved >= MIN_SAVED_LOADS ? pair : none;
}

/**
 * The body for `height` neighbouring cells along an axis at once. They share their loads, so each row comes
 * from cache for several results, and they share the cost of starting a row. It must have no boundary rule
 * along that axis.
 */
export function stacked(
  body: VectorBody,
  { sides }: Program,
  axis: number,
  { height, interleaved }: Stacking,
): VectorBody {
  if (height === 1) return body;
  const nodes: VectorNode[] = [];
  const known = new Map<string, number>();
  const add = (node: VectorNode): number => remember(known, keyOf(node), () => nodes.push(node) - 1);
  const moved = Array.from({ length: height }, (): number[] => []);
  const raised = (offset: readonly number[], by: number): number[] => offset.with(axis, offset[axis] + by);
  const copy = (node: VectorNode, layer: number): number => {
    if ('args' in node) return add({ ...node, args: node.args.map((arg) => moved[layer][arg]) });
    if (node.op === 'load') return add({ ...node, offset: raised(node.offset, layer) });
    if (node.op === 'side')
      return add({ ...node, offset: raised(node.offset, layer * Math.ceil(sides[node.side].scales[axis])) });
    if (node.op !== 'index' || node.axis !== axis) return add(node);
    return add({
      op: 'add',
      type: 'int',
      args: [add(node), add({ op: 'const', type: 'int', value: layer })],
    });
  };
  const layers = [...moved.keys()];
  const groups = interleaved ? [layers] : layers.map((layer) => [layer]);
  const stores = groups.flatMap((group) => {
    for (const node of body.nodes) for (const layer of group) moved[layer].push(copy(node, layer));
    const after = nodes.length - 1;
    return group.flatMap((layer) =>
      body.stores.map(({ slot, node, offset }) => ({
        slot,
        node: moved[layer][node],
        offset: raised(offset, layer),
        after,
      })),
    );
  });
  return { nodes, stores, folds: moved.flatMap((ids) => body.folds.map((fold) => movedFold(fold, ids))) };
}
