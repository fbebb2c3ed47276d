import type { Program } from '../../stencil/program.js';
import { product, shapeOf } from '../../volume/box.js';
import { dot } from '../../volume/grid.js';
import * as build from '../build.js';
import { add, and, assign, convert, declare, element, mul, not, or, variable, when } from '../build.js';
import type { Expression, Statement, Variable } from '../form.js';
import { cellCode, eitherForm } from './cell.js';
import { type FusedPass, type Fusion, heldCells } from './fusion.js';
import { DispatchBox, patchOf, stridesInOrder, type Variant } from './grid.js';
import { Inputs } from './inputs.js';
import { barrier, int, jobWord, laneIn, perAxis } from './kernel.js';
import type { KernelLayout } from './layout.js';
import type { SweepKernel } from './sweep.js';

/** A box that the job gives, counted from the dispatch's low corner. */
function jobBox(name: string, axes: readonly unknown[]) {
  const [low, high] = ['Low', 'High'].map((side) => perAxis(jobWord, name + side, axes));
  return {
    job: [...low, ...high],
    contains: (cell: readonly Expression[]) =>
      and(...cell.flatMap((index, axis) => [build.ge(index, low[axis]), build.lt(index, high[axis])])),
  };
}

/**
 * Several steps in workgroup memory. Other workgroups still need the old cells, so the results go to a twin of
 * each written buffer, along with a copy of the cells that no pass changed.
 *
 * A workgroup is *deep* if every pass computes all the cells around it. Then nobody can read what it would leave
 * in a spare, so it moves no spares.
 *
 * The job is the box's words, the inputs', and then boxes: the tile's, that of deep workgroups' corners, and each
 * pass's. It binds the buffers in `slots`, the twins, and what the inputs need.
 */
export function fusedKernel(
  program: Program,
  fusion: Fusion,
  layout: KernelLayout,
  variant: Variant,
): SweepKernel {
  const { order, strides } = layout;
  const { passes, written, onlyRead } = fusion;
  const { workgroup } = variant;
  const patch = patchOf(variant, order);
  const heldShape = shapeOf(heldCells(patch, fusion.margin));
  const heldStrides = stridesInOrder(heldShape, order);
  const box = new DispatchBox(order);
  const inputs = new Inputs(
    program,
    layout,
    passes.map(({ kernel }) => kernel),
  );
  const [tile, deepCorners] = [jobBox('tile', order), jobBox('deep', order)];
  const passBoxes = passes.map((_, index) => jobBox(`pass${index}`, order));
  const [slot, twin, held] = ['slot', 'twin', 'held'].map(
    (name) => (buffer: number) => variable(`${program.slots[buffer]}*`, name + buffer),
  );
  const [deep, lane, at, here] = [variable('bool', 'deep'), variable('u32', 'lane'), int('at'), int('here')];
  const cell = perAxis(int, 'x', order);

  /** The lanes share out the cells within `margin` of the patch, and run `body` on those where `wanted` holds. */
  const forEachCell = (margin: readonly number[], wanted: Expression, body: Statement[]): Statement => {
    const shape = shapeOf(heldCells(patch, margin));
    const count = variable('u32', 'count');
    const inner = perAxis(int, 'd', order);
    const skipped = margin.map((cells, axis) => fusion.margin[axis] - cells);
    return build.countUp(count, { start: lane, end: product(shape), by: product(workgroup) }, [
      ...stridesInOrder(shape, order).map((stride, axis) =>
        declare(inner[axis], convert('i32', build.rem(build.div(count, stride), shape[axis]))),
      ),
      ...cell.map((index, axis) => declare(index, add(box.corner[axis], inner[axis], -margin[axis]))),
      when(wanted, [
        declare(at, box.addressOf(cell, strides)),
        declare(here, add(dot(skipped, heldStrides), ...inner.map((by, axis) => mul(by, heldStrides[axis])))),
        ...body,
      ]),
    ]);
  };
  const copies = (needless: readonly number[], copy: (buffer: number) => Statement): Statement[] =>
    written.map((buffer) => (needless.includes(buffer) ? when(not(deep), [copy(buffer)]) : copy(buffer)));
  const compute = ({ kernel, slots, step }: FusedPass): Statement[] =>
    eitherForm(program, kernel, { position: box.positionOf(cell), shape: cell.map(() => 1) }, (form) =>
      cellCode(program, form, {
        ...{ box, inputs, cell, step: add(box.step, step) },
        load: ({ field, offset }) =>
          written.includes(slots[field])
            ? element(held(slots[field]), add(here, dot(offset, heldStrides)))
            : element(slot(slots[field]), add(at, dot(offset, strides))),
        store: (stored, value) => assign(element(held(slots[stored]), here), value),
      }),
    );

  const slots = [...onlyRead, ...written];
  const bound = (array: Variable, writes: boolean) => ({ array, writes });
  return {
    name: 'fusedSteps',
    job: [box, inputs, tile, deepCorners, ...passBoxes].flatMap(({ job }) => job),
    bindings: [
      ...slots.map((buffer) => bound(slot(buffer), false)),
      ...written.map((buffer) => bound(twin(buffer), true)),
      ...inputs.bindings,
    ],
    workgroupArrays: written.map((buffer) => ({ array: held(buffer), length: product(heldShape) })),
    workgroup,
    body: [
      ...box.declareCorner(patch),
      declare(lane, convert('u32', laneIn(workgroup))),
      declare(deep, deepCorners.contains(box.corner)),
      forEachCell(
        fusion.margin,
        or(deep, tile.contains(cell)),
        copies(fusion.unreadAtStart, (buffer) =>
          assign(element(held(buffer), here), element(slot(buffer), at)),
        ),
      ),
      barrier,
      ...passes.flatMap((pass, index) => [
        forEachCell(pass.margin, or(deep, passBoxes[index].contains(cell)), compute(pass)),
        barrier,
      ]),
      forEachCell(
        patch.map(() => 0),
        box.covers(cell),
        copies(fusion.spareAtEnd, (buffer) => assign(element(twin(buffer), at), element(held(buffer), here))),
      ),
    ],
    slots,
    inputs,
  };
}
