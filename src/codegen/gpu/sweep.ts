/** One pass over one box. */
import type { LoadNode, WithinNode } from '../../stencil/graph.js';
import type { KernelPass, Program } from '../../stencil/program.js';
import { dot } from '../../volume/grid.js';
import { add, and, assign, countUp, declare, element, ge, lt, mul, scope, variable, when } from '../build.js';
import type { Expression, Statement, Variable } from '../form.js';
import { cellCode, eitherForm, interiorForm, slotsOf, type Surroundings } from './cell.js';
import { foldsOf } from './folds.js';
import {
  blockOf,
  columnAxis,
  dimensionOf,
  DispatchBox,
  invocationShape,
  patchOf,
  type Variant,
} from './grid.js';
import { Inputs, nodesOf } from './inputs.js';
import { type Binding, type GpuKernel, int, jobWord, localId, perAxis } from './kernel.js';
import { type KernelLayout, loadPooled, slotPool, storePooled } from './layout.js';
import { marchRegisters } from './march.js';
import type { PassForm } from './values.js';
import { SLOW_OPERATIONS, workOf } from './work.js';

export interface SweepKernel extends GpuKernel {
  readonly slots: readonly number[];
  readonly inputs: Inputs;
}

/** A longer march is left to the driver's compiler to unroll or not. In the units of `workOf`. */
const MAX_UNROLLED_WORK = 2048;

interface Memory {
  readonly job: Variable[];
  readonly bindings: Binding[];
  load(slot: number, address: Expression): Expression;
  store(slot: number, address: Expression, value: Expression): Statement;
}

function memoryOf({ slots: types }: Program, pass: KernelPass, pooled: boolean): Memory {
  if (pooled) {
    const start = (slot: number) => jobWord(`start${slot}`);
    return {
      job: slotsOf(pass).map(start),
      bindings: [{ array: slotPool, writes: true }],
      load: (slot, address) => loadPooled(slotPool, types[slot], add(start(slot), address)),
      store: (slot, address, value) => storePooled(slotPool, add(start(slot), address), value),
    };
  }
  const array = (slot: number) => variable(`${types[slot]}*`, `slot${slot}`);
  return {
    job: [],
    bindings: slotsOf(pass).map((slot) => ({
      array: array(slot),
      writes: pass.stores.some((store) => store.slot === slot),
    })),
    load: (slot, address) => element(array(slot), address),
    store: (slot, address, value) => assign(element(array(slot), address), value),
  };
}

/** All of one invocation's cells, which start at `around.cell`. */
function invocationCode(
  program: Program,
  pass: KernelPass,
  form: PassForm,
  { order, strides }: KernelLayout,
  { march, columns }: Variant,
  memory: Memory,
  around: Omit<Surroundings, 'load' | 'store'>,
): Statement[] {
  const [along, across] = [order[0], columnAxis(order)];
  const [first, at, done] = [int('first'), int('at'), int('done')];
  const loadFrom = (address: Expression) => (node: LoadNode) =>
    memory.load(node.field, add(address, dot(node.offset, strides)));
  const address = around.box.addressOf(around.cell, strides);
  if (march * columns === 1) {
    const store = (slot: number, value: Expression) => memory.store(slot, at, value);
    const gather = (slot: number, offset: readonly Expression[]) =>
      memory.load(slot, add(at, ...offset.map((by, axis) => mul(by, strides[axis]))));
    return [
      declare(at, address),
      ...cellCode(program, form, { ...around, load: loadFrom(at), gather, store }),
    ];
  }

  const moved = (node: LoadNode, column: number): LoadNode => ({
    ...node,
    offset: node.offset.with(across, node.offset[across] + column),
  });
  const everyColumn = [...Array(columns).keys()];
  const loads = interiorForm(program, pass).nodes.filter((node) => node.op === 'load');
  const registers = marchRegisters(
    everyColumn.flatMap((column) => loads.map((node) => moved(node, column))),
    along,
    { atStart: loadFrom(first), atCell: loadFrom(at) },
  );
  const unrolled = march * columns * workOf(form) <= MAX_UNROLLED_WORK;
  const clamp = (count: number) => Math.max(0, Math.min(march, count));
  // The whole march lies in the volume, so only its first and last few cells can be near a side.
  const isSurelyWithin = ({ axis, low, high }: WithinNode) =>
    unrolled && axis === along && !program.wraps[axis]
      ? and(ge(done, clamp(low)), lt(done, clamp(high - program.shape[axis] + march)))
      : undefined;
  const cellIn = (column: number): Statement[] =>
    cellCode(program, form, {
      ...around,
      cell: around.cell.map((index, axis) =>
        axis === along ? add(index, done) : add(index, axis === across ? column : 0),
      ),
      isSurelyWithin,
      load: (node) => registers.load(moved(node, column)),
      store: (slot, value) => memory.store(slot, add(at, column * strides[across]), value),
    });
  const loop = countUp(done, { start: 0, end: march }, [
    declare(at, add(first, mul(done, strides[along]))),
    ...registers.enter,
    ...(columns === 1 ? cellIn(0) : everyColumn.map((column) => scope(cellIn(column)))),
    ...registers.leave,
  ]);
  return [declare(first, address), ...registers.start, { ...loop, unrolled }];
}

/** The variant for cells that are left over, and for all cells of a pass with loops. */
export const cellByCell = (variant: Variant): Variant => ({ ...variant, march: 1, columns: 1 });

/**
 * The box must hold a whole number of `blockOf`'s cells, so that a march has no test to leave by, and all of
 * its loads can be on their way at once.
 *
 * The job is the box's words, the inputs', and in a pooled layout where each slot starts. It binds the slots'
 * buffers or their pool, then what the inputs and the folds need.
 */
export function sweepKernel(
  program: Program,
  pass: KernelPass,
  layout: KernelLayout,
  variant: Variant,
): SweepKernel {
  const { order } = layout;
  const { workgroup } = variant;
  const box = new DispatchBox(order);
  const inputs = new Inputs(program, layout, [pass]);
  const memory = memoryOf(program, pass, layout.pooled);
  const folds = foldsOf(program, pass, workgroup);
  const patch = patchOf(variant, order);
  const block = blockOf(variant, program.shape, order);
  const cell = perAxis(int, 'x', order);

  const declareCell = invocationShape(variant, order).map((cells, axis) => {
    const dimension = dimensionOf(axis, order);
    return declare(
      cell[axis],
      add(box.corner[axis], workgroup[dimension] > 1 ? mul(localId(dimension), cells) : 0),
    );
  });
  const around = { box, inputs, cell, step: box.step, fold: folds.fold };
  const cells = eitherForm(program, pass, { position: box.positionOf(box.corner), shape: patch }, (form) =>
    invocationCode(program, pass, form, layout, variant, memory, around),
  );
  return {
    name: 'sweep',
    job: [...box.job, ...inputs.job, ...memory.job],
    bindings: [...memory.bindings, ...inputs.bindings, ...folds.bindings],
    workgroupArrays: folds.workgroupArrays,
    workgroup,
    body: [
      ...box.declareCorner(patch),
      ...declareCell,
      ...folds.start,
      when(
        box.covers(cell, (axis) => block[axis] === patch[axis]),
        cells,
      ),
      ...folds.finish,
    ],
    slots: slotsOf(pass),
    inputs,
  };
}

/** The most buffers that a pass binds when each slot has its own. */
export function bindingsOf(program: Program, pass: KernelPass): number {
  const readsSides = nodesOf(pass).some(
    ({ op }) => SLOW_OPERATIONS.has(op) || ['side', 'table'].includes(op),
  );
  return slotsOf(pass).length + Number(readsSides) + foldsOf(program, pass, [1]).bindings.length;
}
