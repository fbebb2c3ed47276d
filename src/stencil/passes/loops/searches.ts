/**
 * A loop that stops at its first match has become `c0 ? v0 : c1 ? v1 : ...`, which needs the last test first.
 * This gives the same value front to back, so that each test can be dropped as soon as it is made.
 */
import type { FieldPass } from '../../field-pass.js';
import { argsOf } from '../../graph.js';
import { rootsOf } from '../../program.js';
import type { Rewriter } from '../rewriter.js';

const LEAST_LENGTH = 32;

/** `whole` are nodes that must keep their form. */
export function forwardSearches(
  graph: Rewriter,
  pass: FieldPass,
  whole: ReadonlyMap<number, unknown>,
): FieldPass {
  const { n, nodes } = graph;
  /** For each select, the arm that goes on to a later test, and how many selects there are from it on. */
  const links: { arm: number; length: number }[] = [];
  const continued = new Set<number>();
  for (const id of graph.under(rootsOf(pass))) {
    if (nodes[id].op !== 'select' || whole.has(id)) continue;
    const args = argsOf(nodes[id]);
    const lengthOf = (arm: number) =>
      argsOf(nodes[args[arm]])[0] > args[0] ? (links[args[arm]]?.length ?? 0) : 0;
    const arm = lengthOf(1) > lengthOf(2) ? 1 : 2;
    links[id] = { arm, length: lengthOf(arm) + 1 };
    if (lengthOf(arm) > 0) continued.add(args[arm]);
  }

  const moved: number[] = [];
  const forward = (first: number): number => {
    let [id, isFound, value] = [first, n.bool(false), undefined as number | undefined];
    for (let left = links[first].length; left > 0; left--) {
      const [args, { arm }] = [argsOf(nodes[id]), links[id]];
      const match = moved[args[3 - arm]];
      value = n.op('select', isFound, value ?? match, match);
      isFound = n.op('or', isFound, arm === 2 ? moved[args[0]] : n.op('not', moved[args[0]]));
      id = args[arm];
    }
    return n.op('select', isFound, value!, moved[id]);
  };
  for (const id of graph.under(rootsOf(pass))) {
    const isSearch = links[id]?.length >= LEAST_LENGTH && !continued.has(id);
    moved[id] = isSearch
      ? forward(id)
      : n.rebuilt(
          nodes[id],
          argsOf(nodes[id]).map((arg) => moved[arg]),
        );
  }
  return graph.withRoots(pass, moved);
}
