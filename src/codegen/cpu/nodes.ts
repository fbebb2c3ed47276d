/** The expression for each node of a body. */
import { type GatherNode, libraryFunctions, type TableNode } from '../../stencil/graph.js';
import { add, and, bitcast, convert, element, ge, literal, lt, max, min, operation } from '../build.js';
import type { Expression } from '../form.js';
import type { VectorNode, VectorOperationNode } from '../maths/vector-graph.js';
import { cellsAt, gathered, indexOf, lanesBetween, sideEntries, type VectorContext } from './cells.js';
import { strip } from './context.js';
import { stripWord } from './header.js';
import { advance, firstLane, header, laneIndex, load, lookUp, splat, stored } from './intrinsics.js';

/** What is known of a body's nodes, by index. */
export interface NodeValues {
  readonly vectors: Expression[];
  /** Single numbers, for some of those that are the same in all lanes. */
  readonly scalars: Expression[];
  readonly variesByLane: readonly boolean[];
}

/** Nodes that loops are made of have statements, not expressions. */
export type ValueNode = Exclude<VectorNode, { op: 'counter' | 'carried' | 'end' | 'result' }>;

const scalarAt = ({ vectors, scalars }: NodeValues, id: number): Expression =>
  scalars[id] ?? firstLane(vectors[id]);

function operationOf(
  { types }: VectorContext,
  { op, type, args }: VectorOperationNode,
  values: NodeValues,
): Expression {
  const operands = args.map((arg) => values.vectors[arg]);
  if (op === 'toReal' || op === 'convert') return convert(types[type], operands[0]);
  if (op === 'asInt' || op === 'asReal') return bitcast(types[type], operands[0]);
  const isCall = (libraryFunctions as readonly string[]).includes(op) || (op === 'rem' && type === 'real');
  if (!isCall || args.some((arg) => values.variesByLane[arg])) return operation(op, types[type], ...operands);
  // Lanes call the library one by one, in f64, so one call will do for all.
  return splat(
    types.real,
    operation(op, 'f64', ...operands.map((operand) => convert('f64', firstLane(operand)))),
  );
}

function tableEntry(
  { program, offsets, types }: VectorContext,
  { table, type, args: [index] }: TableNode,
  values: NodeValues,
): Expression {
  const entries = bitcast(`${program.tables[table].type}*`, advance(header, offsets.tables[table]));
  if (!values.variesByLane[index]) return splat(types[type], element(entries, scalarAt(values, index)));
  // Lanes outside the box are not cells, so nothing is promised of their indices.
  return lookUp(
    types[type],
    entries,
    min(max(values.vectors[index], 0), program.tables[table].values.length - 1),
  );
}

function gatherOf(context: VectorContext, { type, field, args }: GatherNode, values: NodeValues): Expression {
  const along = args[context.layout.rowAxis];
  const across = (axis: number): Expression => scalarAt(values, args[axis]);
  return gathered(
    context,
    context.types[type],
    field,
    across,
    values.variesByLane[along] ? values.vectors[along] : scalarAt(values, along),
  );
}

export function expressionOf(context: VectorContext, node: ValueNode, values: NodeValues): Expression {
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
    case 'table':
      return tableEntry(context, node, values);
    case 'gather':
      return gatherOf(context, node, values);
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
    default:
      return operationOf(context, node, values);
  }
}
