import { assumeInterior, interiorOf } from '../../stencil/interior.js';
import type { KernelPass, Program } from '../../stencil/program.js';
import type { Box } from '../../volume/box.js';
import { expand, type VectorBody } from './expand.js';
import { type CellLayout, frontAxis } from './layout.js';
import { stacked, stackHeight } from './stack.js';

/**
 * A pass in several forms, so that the inner loop has no boundary tests. Every vector is aligned; those that
 * stick out of the box keep the cells outside it, so there is no scalar tail to differ from the rest.
 *
 *     edge  edge  edge  edge  edge       a row near the boundary
 *     ends  plain plain plain ends
 *     ends  plain plain plain ends
 */
export interface VectorPass {
  /** These two compute `height` rows at once, stacked along `stackAxis`. */
  readonly plain: VectorBody;
  readonly ends: VectorBody;
  /** These two are for a single row: `lone` in the interior, and `edge` anywhere. */
  readonly lone: VectorBody;
  readonly edge: VectorBody;
  readonly stackAxis: number;
  readonly height: number;
  /** The cells where no boundary rule applies. */
  readonly interior: Box;
}

/** A pass that runs only now and then does not repay the time that its stacked forms take to compile. */
function runsOften(pass: KernelPass, { passes, sequences }: Program): boolean {
  const { step, lastStep, ...rare } = sequences;
  const index = passes.indexOf(pass);
  return [...step, ...lastStep].includes(index) || !Object.values(rare).flat().includes(index);
}

export function vectorPassOf(pass: KernelPass, program: Program, { order }: CellLayout): VectorPass {
  const axes = order.length;
  const [plain, ends] = [order, order.slice(0, -1)].map((clear) => expand(assumeInterior(pass, clear), axes));
  const stackAxis = frontAxis(program.shape);
  const height = runsOften(pass, program) ? stackHeight(program.shape, plain.nodes.length) : 1;
  return {
    plain: stacked(plain, program, stackAxis, height),
    ends: stacked(ends, program, stackAxis, height),
    lone: plain,
    edge: expand(pass, axes),
    stackAxis,
    height,
    interior: interiorOf(pass, program.shape),
  };
}
