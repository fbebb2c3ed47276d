/**
 * Finds the work that only one side of a `select` needs, so that a vector, or a GPU's wave, in which no lane takes
 * that side can skip it. A source region or an absorbing layer is then paid for only where it applies.
 */
import { libraryFunctions } from '../stencil/graph.js';
import type { RolledPass } from '../stencil/program.js';
import { remember } from '../system/memo.js';
import type { VectorNode } from './maths/vector-graph.js';

/** Its nodes matter only in lanes where the node `condition` is `holds`, and where its parent's do. */
export interface Guard {
  readonly parent: Guard | undefined;
  readonly condition: number;
  readonly holds: boolean;
}

interface Candidate extends Guard {
  readonly parent: Candidate | undefined;
  readonly depth: number;
  readonly children: Map<number, Candidate>;
  cost: number;
  /** Each run of its nodes takes a branch of its own. */
  branches: number;
}

function candidateIn(parent: Candidate | undefined, condition: number, holds: boolean): Candidate {
  return {
    parent,
    condition,
    holds,
    depth: parent ? parent.depth + 1 : 0,
    children: new Map(),
    cost: 0,
    branches: 0,
  };
}

/** What a node is worked out from. A later one in this list outranks an earlier one. */
const [POSITION, DATA, BOUNDARY] = [0, 1, 2];

/** The least work, in simple instructions, that repays a branch. One on the cells' values may be mispredicted. */
const MIN_COST: Record<number, number> = { [POSITION]: 6, [DATA]: 60 };
const MIN_COST_SAME_ALONG_ROW = 4;
/** Work under a deeper nest of tests is left to the outer guards. */
const MAX_DEPTH = 8;

function costOf({ op, type }: VectorNode): number {
  if ((libraryFunctions as readonly string[]).includes(op) || (op === 'rem' && type === 'real')) return 60;
  return op === 'div' || op === 'rem' || op === 'sqrt' || op === 'table' ? 5 : 1;
}

function sourcesOf(nodes: readonly VectorNode[]): number[] {
  const sources: number[] = [];
  for (const node of nodes) {
    if (node.op === 'gather' || node.op === 'carried') sources.push(DATA);
    else if ('args' in node) sources.push(Math.max(...node.args.map((arg) => sources[arg])));
    else sources.push(node.op === 'within' ? BOUNDARY : node.op === 'load' ? DATA : POSITION);
  }
  return sources;
}

function commonAncestor(a: Candidate, b: Candidate): Candidate {
  while (a !== b) [a, b] = a.depth > b.depth ? [a.parent!, b] : [a, b.parent!];
  return a;
}

/** For each node, the innermost guard under which it is computed, if any. Only those in `perVector` are guarded. */
export function guardsOf(
  { nodes, stores, folds }: Omit<RolledPass, 'nodes'> & { readonly nodes: readonly VectorNode[] },
  perVector: readonly boolean[],
): (Guard | undefined)[] {
  const sources = sourcesOf(nodes);
  const always = candidateIn(undefined, -1, true);
  const candidates: Candidate[] = [];
  const inside = (parent: Candidate, condition: number, holds: boolean): Candidate =>
    remember(parent.children, 2 * condition + Number(holds), () => {
      const child = candidateIn(parent, condition, holds);
      candidates.push(child);
      return child;
    });

  const needed: Candidate[] = [];
  const need = (id: number, under: Candidate): void => {
    needed[id] = commonAncestor(needed[id] ?? under, under);
  };
  for (const { node } of stores) need(node, always);
  for (const { node, when, rest = [] } of folds) [node, when, ...rest].forEach((id) => need(id, always));
  let following = always;
  for (let id = nodes.length - 1; id >= 0; id--) {
    const node = nodes[id];
    let under = needed[id] ?? always;
    // A branch can test only what has been computed.
    for (let outer = under; outer.parent; outer = outer.parent)
      if (outer.condition >= id) under = outer.parent;
    needed[id] = under = perVector[id] ? under : always;
    under.cost += costOf(node);
    if (perVector[id]) {
      const shared = commonAncestor(under, following);
      for (let entered = under; entered !== shared; entered = entered.parent!) entered.branches++;
      following = under;
    }
    if (!('args' in node)) continue;
    const [condition] = node.args;
    const chooses = node.op === 'select' && sources[condition] !== BOUNDARY && under.depth < MAX_DEPTH;
    node.args.forEach((arg, index) =>
      need(arg, chooses && index > 0 ? inside(under, condition, index === 1) : under),
    );
  }

  // Parents were made before their children.
  for (const { parent, cost } of candidates.toReversed()) parent!.cost += cost;
  const kept = new Map<Candidate | undefined, Guard | undefined>();
  for (const candidate of candidates) {
    const { condition, holds, cost, branches } = candidate;
    const parent = kept.get(candidate.parent);
    const least = perVector[condition] ? MIN_COST[sources[condition]] : MIN_COST_SAME_ALONG_ROW;
    kept.set(candidate, cost >= least * branches ? { parent, condition, holds } : parent);
  }
  return needed.map((candidate) => kept.get(candidate));
}
