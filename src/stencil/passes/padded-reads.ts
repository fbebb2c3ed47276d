import type { LoadNode } from '../graph.js';
import type { Rewriter } from './rewriter.js';

/** For some loads, the nodes of the same reads with their boundary rules. Only an integer field's has an `int`. */
export function paddedReads(
  graph: Rewriter,
  loads: readonly number[],
): Map<number, { real: number; int?: number }> {
  const known = loads.filter((id) => graph.grid.boundaryOf((graph.nodes[id] as LoadNode).field));
  const { stores } = graph.adopt(
    graph.grid.reads(
      known.map((id) => graph.nodes[id] as LoadNode),
      graph.n.precision,
    ),
  );
  const reads = new Map<number, { real: number; int?: number }>();
  for (const { slot, node } of stores)
    reads.set(known[slot], { ...reads.get(known[slot])!, [graph.nodes[node].type]: node });
  return reads;
}
