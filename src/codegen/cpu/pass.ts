/** The loop nest of a kernel pass, over one box. */
import type { KernelPass } from '../../stencil/program.js';
import { dot } from '../../volume/grid.js';
import {
  add,
  and,
  apply,
  breakLoop,
  convert,
  countUp,
  eq,
  ge,
  le,
  lt,
  max,
  min,
  sub,
  typed,
  variable,
  when,
} from '../build.js';
import type { Expression, Statement } from '../form.js';
import { vectorStatements } from './body.js';
import { indexOf, lapOf, type PassContext, type RowContext, xOf } from './cells.js';
import { cellOf, highOf, Invariants, lowOf, type ModuleContext, passParams } from './context.js';
import type { VectorBody } from './expand.js';
import { foldFinishes, foldStarts } from './folds.js';
import { laneCount, usually, type VectorProcedure, vectorTypesOf } from './intrinsics.js';
import { laneBitsOf } from './lanes.js';
import { type VectorPass, vectorPassOf } from './vector-pass.js';

const layer = variable('i32', 'layer');

function hasRules({ program }: PassContext, { interior }: VectorPass, axis: number): boolean {
  return interior.low[axis] > 0 || interior.high[axis] < program.shape[axis];
}

/** Tests that so many stacked rows are clear of the boundary rules of the outer axes. */
function clearanceTests(row: RowContext, pass: VectorPass, rows: number): Expression[] {
  const { low, high } = pass.interior;
  return row.layout.order
    .slice(0, -1)
    .filter((axis) => hasRules(row, pass, axis))
    .flatMap((axis) => [
      ge(indexOf(row, axis), low[axis]),
      le(indexOf(row, axis), high[axis] - (axis === pass.stackAxis ? rows : 1)),
    ]);
}

/** Where the box's first vector starts, and the stretch of whole vectors to which no boundary rule applies. */
function rowLimits(
  context: PassContext,
  pass: VectorPass,
): Record<'first' | 'plainLow' | 'plainHigh' | 'end', Expression> {
  const { program, layout, offsetType, perSweep } = context;
  const axis = layout.rowAxis;
  const lanes = laneCount('i32');
  const inCells = (index: number): Expression =>
    program.wraps[axis] ? sub(index, lapOf(context, axis)) : typed('i32', index);
  const [low, high] = hasRules(context, pass, axis)
    ? [
        max(lowOf(axis), inCells(pass.interior.low[axis])),
        min(highOf(axis), inCells(pass.interior.high[axis])),
      ]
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

/** A row: whole vectors of `middle` where they can be used and `tests` hold, and partial ones of `rest` elsewhere. */
function rowLoop(
  row: RowContext,
  pass: VectorPass,
  middle: VectorBody | undefined,
  rest: VectorBody,
  tests: Expression[],
): Statement[] {
  const [x, by] = [xOf(row), laneCount(row.offsetType)];
  const { first, plainLow, plainHigh, end } = rowLimits(row, pass);
  const plainStretch = middle && [
    countUp(x, { end: plainHigh, by }, vectorStatements(row, middle, false)),
    when(ge(x, end), [breakLoop]),
  ];
  const loop = countUp(x, { start: first, end, by }, [
    ...(plainStretch ? [when(and(eq(x, plainLow), ...tests), plainStretch)] : []),
    ...vectorStatements(row, rest, true),
  ]);
  return [...row.perRow.statements, loop];
}

/** The rows of one stack: together if all are in the box and clear of the boundary, and else one by one. */
function stackOfRows(context: PassContext, pass: VectorPass): Statement[] {
  const { plain, ends, lone, edge, stackAxis, height } = pass;
  const rowAt = (name: string, cell: RowContext['cell']): RowContext => ({
    ...context,
    cell,
    perRow: new Invariants(name),
  });
  const start = rowAt('top', cellOf);
  const tests = clearanceTests(start, pass, height);
  if (height > 1) tests.push(lt(add(cellOf(stackAxis), height - 1), highOf(stackAxis)));
  const together = rowLoop(rowAt('row', cellOf), pass, plain, ends, []);
  if (tests.length === 0) return together;

  const singly = (): Statement[] => {
    if (height === 1) return rowLoop(rowAt('edge', cellOf), pass, undefined, edge, []);
    const row = rowAt('edge', (axis) => (axis === stackAxis ? add(cellOf(axis), layer) : cellOf(axis)));
    const layers = min(sub(highOf(stackAxis), cellOf(stackAxis)), height);
    return [
      countUp(layer, { start: 0, end: layers }, rowLoop(row, pass, lone, edge, clearanceTests(row, pass, 1))),
    ];
  };
  return [...start.perRow.statements, when(usually(true, and(...tests)), together, singly())];
}

function passContextOf(module: ModuleContext, source: KernelPass): PassContext {
  const { program, layout } = module;
  const lag = new Map(source.stores.map(({ slot }) => [slot, 0]));
  for (const node of source.nodes) {
    if (node.op === 'load')
      lag.set(node.field, Math.max(lag.get(node.field) ?? 0, -dot(node.offset, layout.strides)));
  }
  const unsigned = source.folds
    .filter(
      ({ reduction, node, rest }) =>
        program.reductions[reduction].op === 'max' && !rest && source.nodes[node].op === 'abs',
    )
    .filter(({ node }) => source.nodes[node].type === 'real')
    .map(({ reduction }) => reduction);
  const laneBits = laneBitsOf(source, program);
  return {
    ...module,
    laneBits,
    types: vectorTypesOf(laneBits),
    lag,
    unsigned: new Set(unsigned),
    perSweep: new Invariants('sweep'),
  };
}

export function kernelProcedure(module: ModuleContext, source: KernelPass, name: string): VectorProcedure {
  const context = passContextOf(module, source);
  const pass = vectorPassOf(source, module.program, module.layout);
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
    ],
  };
}
