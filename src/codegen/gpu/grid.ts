/** How the invocations of a dispatch cover a box of cells. */
import { type Box, product, shapeOf } from '../../volume/box.js';
import { rowMajorStrides } from '../../volume/grid.js';
import { add, and, declare, div, lt, mul, rem } from '../build.js';
import type { Expression, Statement, Variable } from '../form.js';
import { groupId, int, jobWord, perAxis } from './kernel.js';

/** A kernel with nothing left to choose. */
export interface Variant {
  readonly workgroup: number[];
  readonly march: number;
  readonly columns: number;
  readonly sharedSteps: number;
  readonly padded?: boolean;
}

export function stridesInOrder(shape: readonly number[], order: readonly number[]): number[] {
  const strides = rowMajorStrides(order.map((axis) => shape[axis]));
  return shape.map((_, axis) => strides[order.indexOf(axis)]);
}

/** The dimension of a dispatch that an axis lies along. Of four axes, the outer two share z. */
export function dimensionOf(axis: number, order: readonly number[]): number {
  return order.length - 1 - order.indexOf(axis);
}

/** The axis along which an invocation's columns lie side by side: y, unless it marches along y. */
export function columnAxis(order: readonly number[]): number {
  return order.at(order.length > 2 ? -2 : -1)!;
}

/** Cells along each axis that one invocation computes. */
export function invocationShape({ march, columns }: Variant, order: readonly number[]): number[] {
  return order.map((_, axis) => (axis === order[0] ? march : axis === columnAxis(order) ? columns : 1));
}

/** Cells along each axis that one workgroup computes. */
export function patchOf(variant: Variant, order: readonly number[]): number[] {
  return invocationShape(variant, order).map(
    (cells, axis) => cells * (variant.workgroup[dimensionOf(axis, order)] ?? 1),
  );
}

/**
 * A sweep's box must be a whole number of these. A marching kernel takes whole workgroups along x if the volume's rows
 * are made of them, since with no test along a row a compiler can use plain vector loads and stores.
 */
export function blockOf(variant: Variant, shape: readonly number[], order: readonly number[]): number[] {
  const [cells, patch, row] = [invocationShape(variant, order), patchOf(variant, order), order.at(-1)!];
  return product(cells) > 1 && shape[row] % patch[row] === 0 ? cells.with(row, patch[row]) : cells;
}

/** Workgroups along x, y and z that cover a box. */
export function groupsFor(box: Box, patch: readonly number[], order: readonly number[]): number[] {
  const counts = shapeOf(box).map((cells, axis) => Math.ceil(cells / patch[axis]));
  const [x, y = 1, z = 1, w = 1] = order.map((axis) => counts[axis]).reverse();
  return [x, y, z * w];
}

/**
 * The box that a dispatch covers. Kernels count cells from its low corner, whose address is `first`, so that no
 * address overflows however far into the volume a tile lies.
 */
export class DispatchBox {
  readonly step = jobWord('step');
  readonly first = jobWord('first');
  readonly low: Variable[];
  readonly size: Variable[];
  /** The first cell of this workgroup's patch. */
  readonly corner: Variable[];

  constructor(private readonly order: readonly number[]) {
    this.low = perAxis(jobWord, 'low', order);
    this.size = perAxis(jobWord, 'size', order);
    this.corner = perAxis(int, 'corner', order);
  }

  get job(): Variable[] {
    return [this.step, this.first, ...this.low, ...this.size];
  }

  declareCorner(patch: readonly number[]): Statement[] {
    const { order } = this;
    const [layers, inner] = [int('layers'), order[1]];
    const hasFourAxes = order.length === 4;
    const alongZ = hasFourAxes ? [rem(groupId(2), layers), div(groupId(2), layers)] : [groupId(2)];
    const groups = [groupId(0), groupId(1), ...alongZ];
    return [
      ...(hasFourAxes ? [declare(layers, div(add(this.size[inner], patch[inner] - 1), patch[inner]))] : []),
      ...patch.map((cells, axis) => declare(this.corner[axis], mul(groups[dimensionOf(axis, order)], cells))),
    ];
  }

  /** The last workgroups reach past the box, unless it is a whole number of them along an axis. */
  covers(cell: readonly Expression[], isWhole = (_axis: number) => false): Expression {
    return and(...cell.flatMap((index, axis) => (isWhole(axis) ? [] : lt(index, this.size[axis]))));
  }

  addressOf(cell: readonly Expression[], strides: readonly number[]): Expression {
    return add(this.first, ...cell.map((index, axis) => mul(index, strides[axis])));
  }

  /** A cell's position in the volume, where a periodic copy lies past the end. */
  positionOf(cell: readonly Expression[]): Expression[] {
    return cell.map((index, axis) => add(this.low[axis], index));
  }
}
