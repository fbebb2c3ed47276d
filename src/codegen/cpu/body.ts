/** The statements that compute one vector of cells. What is the same along a row, or in all cells, is done earlier. */
import { libraryFunctions, type Node } from '../../stencil/graph.js';
import { variationOf } from '../../stencil/variation.js';
import {
  add,
  and,
  assign,
  bitcast,
  convert,
  declare,
  declareMutable,
  effect,
  element,
  ge,
  literal,
  lt,
  not,
  operation,
  variable,
  when,
} from '../build.js';
import { type Expression, type Statement } from '../form.js';
import type { VectorNode, VectorOperationNode } from '../maths/vector-graph.js';
import {
  cellsAt,
  indexOf,
  lanesBetween,
  type RowContext,
  sideEntries,
  type VectorContext,
  xOf,
} from './cells.js';
import { highOf, Invariants, lowOf, strip } from './context.js';
import type { VectorBody } from './expand.js';
import { foldStep } from './folds.js';
import { type Guard, guardsOf } from './guards.js';
import { stripWord } from './header.js';
import {
  advance,
  anyLane,
  firstLane,
  header,
  laneIndex,
  load,
  lookUp,
  splat,
  store,
  stored,
} from './intrinsics.js';

function operationOf(
  { types }: VectorContext,
  { op, type }: VectorOperationNode,
  args: Expression[],
  variesByLane: boolean,
): Expression {
  if (op === 'toReal' || op === 'convert') return convert(types[type], args[0]);
  if (op === 'asInt' || op === 'asReal') return bitcast(types[type], args[0]);
  const isCall = (libraryFunctions as readonly string[]).includes(op) || (op === 'rem' && type === 'real');
  if (!isCall || variesByLane) return operation(op, types[type], ...args);
  // Lanes call the library one by one, in f64, so one call will do for all.
  return splat(types.real, operation(op, 'f64', ...args.map((arg) => convert('f64', firstLane(arg)))));
}

function leafOf(context: VectorContext, node: Exclude<VectorNode, { args: unknown }>): Expression {
  const { program, layout, offsets, types } = context;
  const type = types[node.type];
  switch (node.op) {
    case 'const':
      return literal(type, node.value);
    case 'param':
      return node.type === 'real'
        ? splat(type, stored('f64', header, offsets.realParams + 8 * node.param))
        : splat(type, stored('i32', header, offsets.intParams + 4 * node.param));
    case 'step':
      return splat(type, add(stored('i32', header, offsets.step), element(strip, stripWord.step)));
    case 'load':
      return load(type, ...cellsAt(context, node.field, node.offset));
    case 'side':
      return sideEntries(context, node);
    case 'index': {
      const first = splat(type, indexOf(context, node.axis));
      return node.axis === layout.rowAxis ? add(laneIndex(type), first) : first;
    }
    case 'within': {
      const { axis, low, high } = node;
      const index = indexOf(context, axis);
      if (axis !== layout.rowAxis) return splat(type, and(ge(index, low), lt(index, high)));
      return lanesBetween(
        context,
        index,
        low > 0 ? low : undefined,
        high < program.shape[axis] ? high : undefined,
      );
    }
  }
}

function expressionOf(
  context: VectorContext,
  node: VectorNode,
  values: readonly Expression[],
  variesByLane: boolean,
): Expression {
  if (!('args' in node)) return leafOf(context, node);
  const args = node.args.map((arg) => values[arg]);
  if (node.op !== 'table') return operationOf(context, node, args, variesByLane);
  const { program, offsets, types } = context;
  const table = bitcast(`${program.tables[node.table].type}*`, advance(header, offsets.tables[node.table]));
  return lookUp(types[node.type], table, args[0]);
}

/** Gathers statements, and puts each run of them that has a guard inside its branch. */
class GuardedStatements {
  readonly statements: Statement[] = [];
  private readonly open: { guard: Guard; body: Statement[] }[] = [];

  constructor(private readonly testOf: (guard: Guard) => Expression) {}

  push(guard: Guard | undefined, statement: Statement): void {
    this.bodyOf(guard).push(statement);
  }

  private bodyOf(guard: Guard | undefined): Statement[] {
    const depth = this.open.findIndex((each) => each.guard === guard) + 1;
    if (guard && depth === 0) {
      const body: Statement[] = [];
      this.push(guard.parent, when(this.testOf(guard), body));
      this.open.push({ guard, body });
      return body;
    }
    this.open.length = depth;
    return this.open.at(-1)?.body ?? this.statements;
  }
}

/** A `partial` vector leaves the cells outside the box alone. */
export function vectorStatements(row: RowContext, body: VectorBody, partial: boolean): Statement[] {
  const context = { ...row, perVector: new Invariants('vector') };
  const { program, layout, perSweep, perRow, perVector } = context;
  const { rowAxis } = layout;
  const variation = variationOf(body.nodes as readonly Node[], program);
  const variesByLane = variation.map((axes) => (axes & (1 << rowAxis)) !== 0);
  const guards = guardsOf(body, variesByLane);
  const live = partial
    ? perVector.hold(
        lanesBetween(context, convert('i32', xOf(context)), lowOf(rowAxis), highOf(rowAxis)),
        'live',
      )
    : undefined;

  const values: Expression[] = [];
  const skippable: Statement[] = [];
  const guarded = new GuardedStatements(({ condition, holds }) => {
    const test = anyLane(holds ? values[condition] : not(values[condition]));
    return variesByLane[condition] ? test : perRow.hold(test, 'applies');
  });
  body.nodes.forEach((node, id) => {
    const value = expressionOf(context, node, values, variesByLane[id]);
    if (!variesByLane[id]) {
      values[id] = value.kind === 'literal' ? value : (variation[id] === 0 ? perSweep : perRow).hold(value);
    } else {
      const result = (values[id] = variable(value.type, `n${id}`));
      if (guards[id]) skippable.push(declareMutable(result, 0));
      guarded.push(guards[id], guards[id] ? assign(result, value) : declare(result, value));
    }
    for (const { slot, node: storedNode, offset } of body.stores.filter(({ after }) => after === id))
      guarded.push(undefined, effect(store(...cellsAt(context, slot, offset), values[storedNode], live)));
  });
  return [
    ...perVector.statements,
    ...skippable,
    ...guarded.statements,
    ...body.folds.flatMap((fold) => foldStep(context, body, fold, values, live)),
  ];
}
