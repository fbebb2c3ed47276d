import { dot } from '../../volume/grid.js';
import type { VectorBody } from './expand.js';
import type { CellLayout } from './layout.js';

/** A body that has fewer nodes than this for each row that it would prefetch has no time to spare for it. */
const MIN_NODES_PER_ROW = 10;
/** One with this many always has. */
const AMPLE_NODES = 200;

/**
 * The cells to ask for ahead of time: for each slot, the next row of the planes that no earlier block has touched.
 * A pass over three axes can have more such streams than the processor's own prefetching follows.
 */
export function cellsToPrefetch(
  { nodes, stores }: VectorBody,
  { order, strides }: CellLayout,
  front: number,
): { slot: number; offset: number[] }[] {
  const across = order.at(-2);
  if (across === undefined || across === front) return [];
  const height = 1 + Math.max(0, ...stores.map(({ offset }) => offset[front]));
  const accesses = [
    ...stores,
    ...nodes.flatMap((node) => (node.op === 'load' ? [{ slot: node.field, offset: node.offset }] : [])),
  ];
  const leading = new Map<number, readonly number[]>();
  for (const { slot, offset } of accesses) {
    if (dot(offset, strides) > dot(leading.get(slot) ?? [-Infinity], strides)) leading.set(slot, offset);
  }
  const cells = [...leading].flatMap(([slot, offset]) =>
    Array.from({ length: height }, (_, layer) => ({
      slot,
      offset: offset.with(front, offset[front] - layer).with(across, offset[across] + 1),
    })),
  );
  return nodes.length >= Math.min(AMPLE_NODES, MIN_NODES_PER_ROW * cells.length) ? cells : [];
}
