/** Where a vector's cells are: their indices, and their entries in buffers and side arrays. */
import type { SideNode } from '../../stencil/graph.js';
import type { Scale } from '../../stencil/program.js';
import { dot } from '../../volume/grid.js';
import {
  add,
  and,
  convert,
  element,
  le,
  literal,
  lt,
  max,
  min,
  mul,
  type Operand,
  shr,
  sub,
  typed,
} from '../build.js';
import type { Expression, Type, ValueType } from '../form.js';
import { bufferOf, type Invariants, type ModuleContext, strip } from './context.js';
import { stripWord } from './header.js';
import {
  advance,
  doubledLanes,
  evenLanes,
  header,
  laneCount,
  laneIndex,
  load,
  lookUp,
  splat,
  stored,
} from './intrinsics.js';
import type { LaneBits } from './lanes.js';

export interface PassContext extends ModuleContext {
  readonly laneBits: LaneBits;
  readonly types: Record<'real' | 'int' | 'bool', ValueType>;
  /** For each slot, how many cells its pointer trails the vector by, since WebAssembly has no negative offsets. */
  readonly lag: ReadonlyMap<number, number>;
  /** How far along the row its loads go, either way. */
  readonly rowReach: number;
  /** The reductions that are maxima of absolute values. */
  readonly unsigned: ReadonlySet<number>;
  /** The slots whose stores go past the cache when `test` holds. So do those at the ends of rows when `atEnds` does. */
  readonly bypass?: {
    readonly slots: readonly number[];
    readonly test: Expression;
    readonly atEnds: Expression;
  };
  /** What holds for the whole call. */
  readonly perSweep: Invariants;
}

export interface RowContext extends PassContext {
  /** Where the row is along each outer axis. */
  readonly cell: (axis: number) => Expression;
  readonly perRow: Invariants;
}

export interface VectorContext extends RowContext {
  /** Where its first lane is along the row. */
  readonly x: Expression;
  readonly perVector: Invariants;
}

export const lapOf = ({ perSweep }: PassContext, axis: number): Expression =>
  perSweep.hold(element(strip, stripWord.lap + axis), 'lap');

function indexAt(context: PassContext, axis: number, cell: Expression): Expression {
  return context.program.wraps[axis] ? add(cell, lapOf(context, axis)) : cell;
}

/** The row's index in the volume along an outer axis. */
export const rowIndexOf = (row: RowContext, axis: number): Expression => indexAt(row, axis, row.cell(axis));

/** The index in the volume of a vector's first lane. */
export function indexOf(context: VectorContext, axis: number): Expression {
  return axis === context.layout.rowAxis
    ? indexAt(context, axis, convert('i32', context.x))
    : rowIndexOf(context, axis);
}

/** The lanes whose `first + lane` is from `low` up to `high`. Narrow lanes cannot hold an index, so count lanes there. */
export function lanesBetween(
  { laneBits, types }: PassContext,
  first: Expression,
  low?: Operand,
  high?: Operand,
): Expression {
  const isNarrow = laneBits < 32;
  const lanes = isNarrow ? laneIndex(types.int) : add(laneIndex(types.int), splat(types.int, first));
  const limit = (index: Operand): Expression =>
    splat(types.int, isNarrow ? min(max(sub(index, first), 0), laneCount('i32')) : typed('i32', index));
  const tests = [
    ...(low === undefined ? [] : [le(limit(low), lanes)]),
    ...(high === undefined ? [] : [lt(lanes, limit(high))]),
  ];
  return tests.length > 0 ? and(...tests) : literal('boolxN', 1);
}

/** A pointer and an offset that together reach a slot's cells at an offset from the vector's. */
export function cellsAt(
  context: VectorContext,
  slot: number,
  offset: readonly number[],
): [Expression, number] {
  const { layout, offsetType, lag, perSweep, perRow, perVector } = context;
  const terms = layout.order
    .slice(0, -1)
    .map((axis) => mul(convert(offsetType, context.cell(axis)), layout.strides[axis]));
  const buffer = perSweep.hold(advance(bufferOf(context, slot), -lag.get(slot)!), `slot${slot}`);
  const row =
    terms.length > 0 ? perRow.hold(advance(buffer, add(terms[0], ...terms.slice(1))), `slot${slot}`) : buffer;
  return [
    perVector.hold(advance(row, context.x), `slot${slot}`),
    dot(offset, layout.strides) + lag.get(slot)!,
  ];
}

/**
 * A slot's cells at offsets that are computed. `along` is the offset along the row: one number if it is the same
 * in all lanes, and else a vector.
 */
export function gathered(
  context: VectorContext,
  type: Type,
  slot: number,
  across: (axis: number) => Expression,
  along: Expression,
): Expression {
  const { layout, offsetType, rowReach } = context;
  const [cells, lag] = cellsAt(
    context,
    slot,
    layout.order.map(() => 0),
  );
  const terms = layout.order
    .slice(0, -1)
    .map((axis) => mul(convert(offsetType, across(axis)), layout.strides[axis]));
  const row = advance(cells, add(literal(offsetType, lag), ...terms));
  if (along.type === 'i32') return load(type, advance(row, along));
  // Lanes past the volume's end are not cells, so nothing is promised of their offsets.
  return lookUp(type, row, add(laneIndex(along.type), min(max(along, -rowReach), rowReach)));
}

function sideIndexOf(scale: Scale, cell: Expression, offset: number): Expression {
  return scale === 0.5 ? shr(add(cell, offset), 1) : add(mul(cell, scale), offset);
}

/** A side array's strides are not compiled in, since it may be another tile's buffer. */
export function sideEntries(context: VectorContext, { side, offset, type }: SideNode): Expression {
  const { program, layout, offsets, offsetType, types, perSweep, perRow } = context;
  const { scales, type: entryType } = program.sides[side];
  const [start, name] = [offsets.sides[side], `side${side}`];
  let row: Expression = perSweep.hold(stored(`${entryType}*` as Type, header, start), name);
  for (const axis of layout.order.slice(0, -1).filter((each) => scales[each] > 0)) {
    const stride = perSweep.hold(convert(offsetType, stored('i32', header, start + 8 + 4 * axis)), 'stride');
    const index = sideIndexOf(scales[axis], context.cell(axis), offset[axis]);
    row = perRow.hold(advance(row, mul(convert(offsetType, index), stride)), name);
  }
  const [scale, by] = [scales[layout.rowAxis], offset[layout.rowAxis]];
  if (scale === 0) return splat(types[type], element(row, 0));
  const first = advance(row, sideIndexOf(scale, context.x, by));
  const entries = load(types[type], first);
  if (scale === 2) return evenLanes(entries, load(types[type], advance(first, laneCount(offsetType))));
  // Vectors start on even cells.
  return scale === 0.5 ? doubledLanes(entries, by & 1) : entries;
}
