/** The loop nest of a kernel pass, over one box. */
import type { KernelPass } from '../../stencil/program.js';
import { bytesPerCell } from '../../volume/field-type.js';
import { dot } from '../../volume/grid.js';
import {
  add,
  and,
  apply,
  breakLoop,
  convert,
  countUp,
  effect,
  element,
  eq,
  ge,
  lt,
  max,
  min,
  mul,
  ne,
  not,
  or,
  select,
  sub,
  typed,
  variable,
  when,
} from '../build.js';
import type { Expression, Statement } from '../form.js';
import { type StoreMode, vectorStatements } from './body.js';
import { bypassingSlots } from './bypass.js';
import { rowIndexOf, lapOf, type PassContext, type RowContext } from './cells.js';
import { cellOf, highOf, Invariants, lowOf, type ModuleContext, passParams, strip } from './context.js';
import type { VectorBody } from './expand.js';
import { foldFinishes, foldStarts } from './folds.js';
import { stripWord } from './header.js';
import { laneCount, storeFence, usually, type VectorProcedure, vectorTypesOf } from './intrinsics.js';
import { LINE } from './layout.js';
import { testOf } from './row-set.js';
import { abreastOf, type VectorPass, vectorPassOf } from './vector-pass.js';

const layer = variable('i32', 'layer');

/** Tests that so many stacked rows are all clear. */
function clearanceTests(row: RowContext, { clearRows, stackAxis }: VectorPass, rows: number): Expression[] {
  if (clearRows === true) return [];
  return [
    testOf(
      clearRows,
      (axis) => rowIndexOf(row, axis),
      (axis) => (axis === stackAxis ? rows : 1),
    ),
  ];
}

/** Where the box's first vector starts, and the stretch of whole vectors to which no boundary rule applies. */
function rowLimits(
  context: PassContext,
  pass: VectorPass,
): Record<'first' | 'plainLow' | 'plainHigh' | 'end', Expression> {
  const { program, layout, offsetType, laneBits, bypass, perSweep } = context;
  const [axis, stretch] = [layout.rowAxis, pass.clearStretch];
  // A cache line that is written both ways is slow.
  const lanes = bypass ? select(bypass.test, (8 * LINE) / laneBits, laneCount('i32')) : laneCount('i32');
  const inCells = (index: number): Expression =>
    program.wraps[axis] ? sub(index, lapOf(context, axis)) : typed('i32', index);
  const [low, high] =
    stretch.low > 0 || stretch.high < program.shape[axis]
      ? [max(lowOf(axis), inCells(stretch.low)), min(highOf(axis), inCells(stretch.high))]
      : [lowOf(axis), highOf(axis)];
  const roundedDown = (cell: Expression, name: string): Expression =>
    perSweep.hold(convert(offsetType, and(cell, apply('neg', lanes))), name);
  return {
    first: roundedDown(lowOf(axis), 'first'),
    plainLow: roundedDown(add(low, lanes, -1), 'plain_low'),
    plainHigh: roundedDown(high, 'plain_high'),
    end: convert(offsetType, highOf(axis)),
  };
}

/** What to do for whole vectors that are clear of the row's ends, under the first test that holds. */
type Middles = readonly {
  readonly test?: Expression;
  readonly body: VectorBody;
  readonly stores?: StoreMode;
}[];

/** A row: one of `middles` where it can be used, and partial vectors of `rest` elsewhere. */
function rowLoop(row: RowContext, pass: VectorPass, middles: Middles, rest: VectorBody): Statement[] {
  const [x, by] = [variable(row.offsetType, 'x'), laneCount(row.offsetType)];
  const { first, plainLow, plainHigh, end } = rowLimits(row, pass);
  const middle = middles.reduceRight<Statement[]>((otherwise, { test, body, stores = 'whole' }) => {
    const stretch = (stores === 'pastCache' ? [2] : abreastOf(pass, body)).map((count) => {
      const xs = Array.from({ length: count }, (_, index) => (index === 0 ? x : add(x, mul(by, index))));
      const limit = count === 1 ? plainHigh : sub(plainHigh, mul(by, count - 1));
      return countUp(x, { end: limit, by: mul(by, count) }, vectorStatements(row, xs, body, stores));
    });
    return test ? [when(test, stretch, otherwise)] : stretch;
  }, []);
  const loop = countUp(x, { start: first, end, by }, [
    ...(middle.length > 0 ? [when(eq(x, plainLow), [...middle, when(ge(x, end), [breakLoop])])] : []),
    ...vectorStatements(row, [x], rest, 'partial'),
  ]);
  return [...row.perRow.statements, loop];
}

const rowAt = (context: PassContext, name: string, cell: RowContext['cell']): RowContext => ({
  ...context,
  cell,
  perRow: new Invariants(name),
});

/** The rows of a stack one by one. */
function singleRows(context: PassContext, pass: VectorPass): Statement[] {
  const { stack, lone, flank, edge, stackAxis, height } = pass;
  const row = rowAt(context, 'edge', (axis) =>
    axis === stackAxis && height > 1 ? add(cellOf(axis), layer) : cellOf(axis),
  );
  const clear = clearanceTests(row, pass, 1);
  const bypassing = lone &&
    context.bypass && [
      { test: and(context.bypass.test, ...clear), body: lone, stores: 'pastCache' as const },
    ];
  // A stack of one has taken all the clear rows.
  const usual = lone &&
    (!stack || height > 1) && [{ test: clear.length > 0 ? and(...clear) : undefined, body: lone }];
  const loop = rowLoop(
    row,
    pass,
    [...(bypassing || []), ...(usual || []), ...(flank ? [{ body: flank }] : [])],
    edge,
  );
  if (height === 1) return loop;
  return [countUp(layer, { start: 0, end: min(sub(highOf(stackAxis), cellOf(stackAxis)), height) }, loop)];
}

/** The rows of one stack: together if all are in the box and clear of the boundary, and else one by one. */
function stackOfRows(context: PassContext, pass: VectorPass): Statement[] {
  const { stack, stackAxis, height } = pass;
  if (!stack) return singleRows(context, pass);
  const top = rowAt(context, 'top', cellOf);
  const tests = [
    ...clearanceTests(top, pass, height),
    ...(height > 1 ? [lt(add(cellOf(stackAxis), height - 1), highOf(stackAxis))] : []),
    // A processor can combine writes past the cache to only a few rows at once.
    ...(context.bypass ? [not(context.bypass.test)] : []),
  ];
  const together = rowLoop(rowAt(context, 'row', cellOf), pass, [{ body: stack.plain }], stack.ends);
  return [...top.perRow.statements, when(usually(true, and(...tests)), together, singleRows(context, pass))];
}

/** A box of whole cache lines has no cell to keep in the ends of its rows, so those need not be fetched either. */
function bypassTests(perSweep: Invariants, rowAxis: number, laneBits: number) {
  const test = perSweep.hold(ne(element(strip, stripWord.bypassesCache), 0), 'bypasses');
  const isWholeLines = eq(and(or(lowOf(rowAxis), highOf(rowAxis)), (8 * LINE) / laneBits - 1), 0);
  return { test, atEnds: perSweep.hold(and(test, isWholeLines), 'bypasses_at_ends') };
}

function passContextOf(module: ModuleContext, source: KernelPass, { laneBits }: VectorPass): PassContext {
  const { program, layout } = module;
  const lag = new Map(source.stores.map(({ slot }) => [slot, 0]));
  let rowReach = 0;
  for (const { field, offset } of source.nodes.filter((node) => node.op === 'load')) {
    lag.set(field, Math.max(lag.get(field) ?? 0, -dot(offset, layout.strides)));
    rowReach = Math.max(rowReach, Math.abs(offset[layout.rowAxis]));
  }
  const unsigned = source.folds
    .filter(
      ({ reduction, node, rest }) =>
        program.reductions[reduction].op === 'max' && !rest && source.nodes[node].op === 'abs',
    )
    .filter(({ node }) => source.nodes[node].type === 'real')
    .map(({ reduction }) => reduction);
  const perSweep = new Invariants('sweep');
  const slots = module.canBypassCache
    ? bypassingSlots(source, program).filter((slot) => 8 * bytesPerCell(program.slots[slot]) === laneBits)
    : [];
  const bypass = slots.length > 0 ? { slots, ...bypassTests(perSweep, layout.rowAxis, laneBits) } : undefined;
  return {
    ...module,
    laneBits,
    types: vectorTypesOf(laneBits),
    lag,
    unsigned: new Set(unsigned),
    rowReach,
    bypass,
    perSweep,
  };
}

export function kernelProcedure(module: ModuleContext, source: KernelPass, name: string): VectorProcedure {
  const pass = vectorPassOf(source, module.program, module.layout);
  const context = passContextOf(module, source, pass);
  const nest = module.layout.order.slice(0, -1).reduceRight(
    (inner, axis) => {
      const by = axis === pass.stackAxis ? pass.height : 1;
      return [countUp(cellOf(axis), { start: lowOf(axis), end: highOf(axis), by }, inner)];
    },
    stackOfRows(context, pass),
  );
  return {
    name,
    params: passParams(module),
    result: 'void',
    laneBits: context.laneBits,
    body: [
      ...context.perSweep.statements,
      ...foldStarts(context, pass.edge),
      ...nest,
      ...foldFinishes(context, pass.edge),
      ...(context.bypass ? [when(context.bypass.test, [effect(storeFence)])] : []),
    ],
  };
}
