/** A host's copy of a program's small fields, and the stages that write them. */
import { remember } from '../../system/memo.js';
import { type Box, cellsIn, product } from '../../volume/box.js';
import { arrayTypes, type FieldArray } from '../../volume/field-type.js';
import { rowMajorStrides } from '../../volume/grid.js';
import type { Program, SideArray, SmallStage } from '../program.js';
import { compileSmallStage } from './small-stage.js';

export class SmallFields {
  /** Each of `program.smallFields` in row-major order. */
  readonly arrays: readonly FieldArray[];
  private readonly stages = new Map<SmallStage, ReturnType<typeof compileSmallStage>>();

  constructor(private readonly program: Program) {
    this.arrays = program.smallFields.map(({ type, shape }) => new arrayTypes[type](product(shape)));
  }

  /** A value for each of `program.params`, from those of the outermost stencil's own. */
  params(own: readonly number[]): number[] {
    const { params, extraParams } = this.program;
    const values = own.slice(0, params.length - extraParams.length);
    for (const extra of extraParams)
      values.push('value' in extra ? extra.value : this.arrays[extra.small][0]);
    return values;
  }

  run(stage: SmallStage, step: number, ownParams: readonly number[]): void {
    remember(this.stages, stage, () => compileSmallStage(stage, this.arrays))(step, this.params(ownParams));
  }

  /** The entries of a small field's side array that lie in a box, in row-major order. */
  sideValues({ source, type, shape }: SideArray, box: Box): FieldArray {
    const from = this.arrays[(source as { small: number }).small];
    const values = new arrayTypes[type](cellsIn(box));
    const strides = rowMajorStrides(shape);
    let filled = 0;
    const fill = (axis: number, start: number): void => {
      for (let index = box.low[axis], size = shape[axis]; index < box.high[axis]; index++) {
        const entry = start + (((index % size) + size) % size) * strides[axis];
        if (axis < shape.length - 1) fill(axis + 1, entry);
        else values[filled++] = from[entry];
      }
    };
    fill(0, 0);
    return values;
  }
}
