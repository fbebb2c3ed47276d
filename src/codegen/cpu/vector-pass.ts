import { assumeInterior, interiorOf } from '../../stencil/interior.js';
import type { KernelPass, Program } from '../../stencil/program.js';
import { rolledForm } from '../../stencil/rolled.js';
import type { Box } from '../../volume/box.js';
import { expand, type VectorBody } from './expand.js';
import { type LaneBits, laneBitsOf } from './lanes.js';
import { type CellLayout, frontAxis } from './layout.js';
import { stacked, stackingOf } from './stack.js';

/**
 * A pass in several forms, so that the inner loop has no boundary tests. Every vector is aligned; those that
 * stick out of the box keep the cells outside it, so there is no scalar tail to differ from the rest.
 *
 *     edge  flank flank flank edge       a row near the boundary
 *     ends  plain plain plain ends
 *     ends  plain plain plain ends
 *     edge  lone  lone  lone  edge       a row left over from the stacks
 *
 * `edge` is right anywhere, and stands in for a form that is missing.
 */
export interface VectorPass {
  readonly laneBits: LaneBits;
  /** These compute `height` rows at once, stacked along `stackAxis`. */
  readonly stack?: { readonly plain: VectorBody; readonly ends: VectorBody };
  readonly lone?: VectorBody;
  readonly flank?: VectorBody;
  readonly edge: VectorBody;
  readonly stackAxis: number;
  readonly height: number;
  /** The cells where no boundary rule applies. */
  readonly interior: Box;
}

/** Each form takes time to compile, and beside a body of this many nodes a few more tests or masks cost little. */
const LARGE_BODY = 500;
/** Up to this size, narrow lanes gain more than loops save in compiling. Loops need lanes that hold an index. */
const MAX_UNROLLED_IN_NARROW_LANES = 4000;

/** A pass that runs only now and then does not repay the time that further forms take to compile. */
function runsOften(pass: KernelPass, { passes, sequences }: Program): boolean {
  const { step, lastStep, ...rare } = sequences;
  const index = passes.indexOf(pass);
  return [...step, ...lastStep].includes(index) || !Object.values(rare).flat().includes(index);
}

/** Sizes of a single row's body whose chains of operations are too long to overlap unaided, yet leave registers to spare. */
const [MIN_PAIRED_NODES, MAX_PAIRED_NODES] = [60, 260];

/** How many vectors along the row to compute at once, in one loop after another. */
export function abreastOf({ stack, height }: VectorPass, body: VectorBody): number[] {
  const { nodes } = body;
  if (nodes.some(({ op }) => op === 'end')) return [4, 1];
  const isStacked = height > 1 && body === stack?.plain;
  return !isStacked && nodes.length >= MIN_PAIRED_NODES && nodes.length <= MAX_PAIRED_NODES ? [2] : [1];
}

export function vectorPassOf(pass: KernelPass, program: Program, { order, rowAxis }: CellLayout): VectorPass {
  const narrowest = laneBitsOf(pass, program);
  const keepsLoops =
    pass.rolled !== undefined && (narrowest >= 32 || pass.nodes.length > MAX_UNROLLED_IN_NARROW_LANES);
  const formFor = (clearAxes: readonly number[]): VectorBody =>
    expand((keepsLoops ? rolledForm : assumeInterior)(pass, clearAxes), pass.precision, order.length);
  const interior = interiorOf(pass, program.shape);
  const ruled = order.filter((axis) => interior.low[axis] > 0 || interior.high[axis] < program.shape[axis]);
  const laneBits = keepsLoops && narrowest < 32 ? 32 : narrowest;
  const common = { laneBits, interior, edge: formFor([]), stackAxis: frontAxis(program.shape), height: 1 };

  const plain = formFor(order);
  if (plain.nodes.length > LARGE_BODY) return ruled.length > 0 ? { ...common, lone: plain } : common;
  if (!runsOften(pass, program)) return { ...common, lone: plain };
  const flank = ruled.some((axis) => axis !== rowAxis) ? formFor([rowAxis]) : undefined;
  const stacking = keepsLoops
    ? { height: 1, interleaved: false }
    : stackingOf(plain, program, common.stackAxis);
  const [stackedPlain, ends] = [plain, formFor(order.slice(0, -1))].map((body) =>
    stacked(body, program, common.stackAxis, stacking),
  );
  const stack = stacking.height > 1 || flank ? { plain: stackedPlain, ends } : undefined;
  return { ...common, height: stacking.height, stack, lone: plain, flank };
}
