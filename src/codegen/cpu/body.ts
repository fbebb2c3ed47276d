/** The statements that compute one vector of cells. What is the same along a row, or in all cells, is done earlier. */
import type { RolledNode } from '../../stencil/graph.js';
import { BY_ITERATION, variationOf } from '../../stencil/variation.js';
import { assign, convert, countUp, declare, declareMutable, effect, not, variable, when } from '../build.js';
import type { Expression, Loop, Statement, Variable } from '../form.js';
import { type Guard, guardsOf } from '../guards.js';
import type { VectorNode } from '../maths/vector-graph.js';
import { cellsAt, lanesBetween, type RowContext, type VectorContext } from './cells.js';
import { highOf, Invariants, lowOf } from './context.js';
import type { VectorBody, VectorStore } from './expand.js';
import { foldStep } from './folds.js';
import { anyLane, everyLane, prefetch, splat, store, storePastCache } from './intrinsics.js';
import { frontAxis } from './layout.js';
import { expressionOf, type NodeValues, type ValueNode } from './nodes.js';
import { cellsToPrefetch } from './prefetch.js';

/** A `partial` vector leaves the cells outside the box alone. */
export type StoreMode = 'whole' | 'partial' | 'pastCache';

class BodyWriter {
  private readonly values: NodeValues;
  private readonly variation: readonly number[];
  private readonly guards: readonly (Guard | undefined)[];
  /** The lanes inside the box, if not all are. */
  private readonly live: Expression | undefined;
  /** Declarations of the values that a guard may skip. */
  private readonly skippable: Statement[] = [];
  private readonly statements: Statement[] = [];
  /** The branches that the last statement went into, from the outermost. */
  private readonly branches: { guard: Guard; body: Statement[] }[] = [];
  private loopBody: Statement[] = [];

  constructor(
    private readonly context: VectorContext,
    private readonly body: VectorBody,
    private readonly mode: StoreMode,
    /** Starts the names of its variables. */
    private readonly letter: string,
  ) {
    const { rowAxis } = context.layout;
    this.variation = variationOf(body.nodes as readonly RolledNode[], context.program);
    const variesByLane = this.variation.map((axes) => (axes & (1 << rowAxis)) !== 0);
    this.values = { vectors: [], scalars: [], variesByLane };
    this.guards = body.nodes.some(({ op }) => op === 'end') ? [] : guardsOf(body, variesByLane);
    const inBox = lanesBetween(context, convert('i32', context.x), lowOf(rowAxis), highOf(rowAxis));
    this.live = mode === 'partial' ? context.perVector.hold(inBox, 'live') : undefined;
  }

  write(): Statement[] {
    const { context, body } = this;
    body.nodes.forEach((node, id) => {
      this.addNode(node, id);
      for (const each of body.stores) if (each.after === id) this.addStore(each);
    });
    const folds = body.folds.flatMap((fold) => foldStep(context, body, fold, this.values.vectors, this.live));
    return [...context.perVector.statements, ...this.skippable, ...this.statements, ...folds];
  }

  private addNode(node: VectorNode, id: number): void {
    const { vectors, scalars } = this.values;
    const result = variable(this.context.types[node.type], `${this.letter}${id}`);
    if (node.op === 'counter') {
      scalars[id] = variable('i32', `counter${id}`);
      vectors[id] = splat(result.type, scalars[id]);
    } else if (node.op === 'carried') {
      this.statements.push(declareMutable((vectors[id] = result), vectors[node.args[1]]));
    } else if (node.op === 'end') {
      this.endLoop(node.args);
    } else if (node.op === 'result') {
      vectors[id] = vectors[node.args[1]];
    } else {
      this.addValue(node, id);
    }
  }

  private addValue(node: ValueNode, id: number): void {
    const { vectors, scalars, variesByLane } = this.values;
    const value = expressionOf(this.context, node, this.values);
    const result = variable(value.type, `${this.letter}${id}`);
    const guard = this.guards[id];
    vectors[id] = result;
    if (this.variation[id] & BY_ITERATION) {
      if (value.kind === 'operation' && value.op === 'splat' && value.args[0].type === 'i32')
        scalars[id] = value.args[0];
      this.loopBody.push(declare(result, value));
    } else if (!variesByLane[id]) {
      const invariants = this.variation[id] === 0 ? this.context.perSweep : this.context.perRow;
      vectors[id] = value.kind === 'literal' ? value : invariants.hold(value);
    } else {
      if (guard) this.skippable.push(declareMutable(result, 0));
      this.under(guard).push(guard ? assign(result, value) : declare(result, value));
    }
  }

  /** All the loop's variables change at once. */
  private endLoop([counter, ...pairs]: readonly number[]): void {
    const { vectors, scalars } = this.values;
    const changes = pairs.flatMap((id, index) => {
      const next = variable(vectors[id].type, `next_${this.letter}${id}`);
      return index % 2 === 0
        ? [{ computing: declare(next, vectors[pairs[index + 1]]), setting: assign(vectors[id], next) }]
        : [];
    });
    const { count } = this.body.nodes[counter] as { count: number };
    const turn = [
      ...this.loopBody,
      ...changes.map(({ computing }) => computing),
      ...changes.map(({ setting }) => setting),
    ];
    this.statements.push(countUp(scalars[counter] as Variable, { start: 0, end: count }, turn));
    this.loopBody = [];
  }

  private addStore({ slot, node, offset }: VectorStore): void {
    const [cells, value] = [cellsAt(this.context, slot, offset), this.values.vectors[node]];
    const [usual, pastCache] = [store(...cells, value, this.live), storePastCache(...cells, value)].map(
      effect,
    );
    const { bypass } = this.context;
    const list = this.under(undefined);
    if (this.mode === 'whole' || !bypass?.slots.includes(slot)) list.push(usual);
    else list.push(this.mode === 'pastCache' ? pastCache : when(bypass.atEnds, [pastCache], [usual]));
  }

  /** The list for a statement with this guard. A run of such statements shares one branch. */
  private under(guard: Guard | undefined): Statement[] {
    const depth = this.branches.findIndex((branch) => branch.guard === guard) + 1;
    if (!guard || depth > 0) {
      this.branches.length = depth;
      return this.branches.at(-1)?.body ?? this.statements;
    }
    const { vectors, variesByLane } = this.values;
    const applies = guard.holds
      ? anyLane(vectors[guard.condition])
      : not(everyLane(vectors[guard.condition]));
    const body: Statement[] = [];
    this.under(guard.parent).push(
      when(variesByLane[guard.condition] ? applies : this.context.perRow.hold(applies, 'applies'), body),
    );
    this.branches.push({ guard, body });
    return body;
  }
}

const LETTERS = 'abcd';

/** One statement from each list in turn. The lists are alike, and their loops become one. */
function inStep(lists: readonly (readonly Statement[])[]): Statement[] {
  return lists[0].flatMap((first, index) => {
    const alike = lists.map((list) => list[index]);
    return first.kind === 'loop'
      ? [{ ...first, body: inStep(alike.map((loop) => (loop as Loop).body)) }]
      : alike;
  });
}

/** Computes the vectors that start at `xs`, abreast. A processor overlaps their chains of operations far better so. */
export function vectorStatements(
  row: RowContext,
  xs: readonly Expression[],
  body: VectorBody,
  mode: StoreMode,
): Statement[] {
  const contexts = xs.map((x, index) => ({ ...row, x, perVector: new Invariants(LETTERS[index]) }));
  const ahead =
    row.canPrefetch && mode === 'whole'
      ? cellsToPrefetch(body, row.layout, frontAxis(row.program.shape))
      : [];
  const prefetches = ahead.map(({ slot, offset }) => effect(prefetch(...cellsAt(contexts[0], slot, offset))));
  return [
    ...inStep(contexts.map((context, index) => new BodyWriter(context, body, mode, LETTERS[index]).write())),
    ...prefetches,
  ];
}
