/** Puts the work that only one side of a `select` needs under a branch, which most of a dispatch can then skip. */
import type { RolledPass } from '../../stencil/program.js';
import { type Guard, guardsOf } from '../guards.js';
import type { VectorNode } from '../maths/vector-graph.js';
import { workOfNode } from './work.js';

/** Its items are computed only where the node `condition` is `holds`. */
export interface Branch {
  readonly condition: number;
  readonly holds: boolean;
  readonly items: readonly (number | Branch)[];
}

/** A branch keeps later loads from starting early, so a guard must skip at least this much. */
const LEAST_WORK = 32;

/** The outermost guard that is inside `outer`, among `guard` and its parents. */
function guardInside(outer: Guard | undefined, guard: Guard | undefined): Guard | undefined {
  if (guard === outer) return undefined;
  return guard!.parent === outer ? guard : guardInside(outer, guard!.parent);
}

/** The nodes of a pass that has no loops, in an order of evaluation. */
export function withBranches(pass: RolledPass): (number | Branch)[] {
  const { nodes } = pass;
  const varies = nodes.map(({ op }) => op !== 'const' && op !== 'param');
  const guards = guardsOf({ ...pass, nodes: nodes as readonly VectorNode[] }, varies);
  const work = new Map<Guard, number>();
  for (const [id, node] of nodes.entries()) {
    for (let guard = guards[id]; guard; guard = guard.parent)
      work.set(guard, (work.get(guard) ?? 0) + workOfNode(node));
  }

  function arrange(ids: readonly number[], outer?: Guard): (number | Branch)[] {
    const runs: { guard: Guard | undefined; ids: number[] }[] = [];
    for (const id of ids) {
      const guard = guardInside(outer, guards[id]);
      if (runs.length === 0 || runs.at(-1)!.guard !== guard) runs.push({ guard, ids: [] });
      runs.at(-1)!.ids.push(id);
    }
    return runs.flatMap(({ guard, ids }): (number | Branch)[] =>
      guard && work.get(guard)! >= LEAST_WORK
        ? [{ condition: guard.condition, holds: guard.holds, items: arrange(ids, guard) }]
        : ids,
    );
  }

  const all = [...nodes.keys()];
  const items = arrange(all.filter((id) => varies[id]));
  // Constants come first so that they interrupt no branch. Without branches, each stays beside its use.
  return items.every((item) => typeof item === 'number')
    ? all
    : [...all.filter((id) => !varies[id]), ...items];
}

export function nodesUnder({ items }: Branch): number[] {
  return items.flatMap((item) => (typeof item === 'number' ? item : nodesUnder(item)));
}
