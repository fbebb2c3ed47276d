import { assumeInterior, interiorOf } from '../../stencil/interior.js';
import type { KernelPass, Program } from '../../stencil/program.js';
import { rolledForm } from '../../stencil/rolled.js';
import { expand, type VectorBody } from './expand.js';
import { splitAtIndexTests } from './index-tests.js';
import { type LaneBits, laneBitsOf } from './lanes.js';
import { type CellLayout, frontAxis } from './layout.js';
import { combined, type RowSet, type Run } from './row-set.js';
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
  /** Where `plain`, `ends` and `lone` are right, and the part of a row in which those and `flank` are. */
  readonly clearRows: RowSet;
  readonly clearStretch: Run;
}

/** Each form takes time to compile, and beside a body of this many nodes a few more tests or masks cost little. */
const LARGE_BODY = 500;
/** Up to this size, narrow lanes gain more than loops save in compiling. Loops need lanes that hold an index. */
const MAX_UNROLLED_IN_NARROW_LANES = 4000;

/** Under `until` the pass that reduces may be every step's, which repays further forms of so few nodes. */
const QUICK_TO_COMPILE = 64;

/** A pass that runs only now and then does not repay the time that further forms take to compile. */
function runsOften(pass: KernelPass, { passes, sequences }: Program): boolean {
  const { step, lastStep, ...rare } = sequences;
  const index = passes.indexOf(pass);
  const mayRunEachStep = sequences.lastStepAndReduce.includes(index) && pass.nodes.length <= QUICK_TO_COMPILE;
  return (
    mayRunEachStep || [...step, ...lastStep].includes(index) || !Object.values(rare).flat().includes(index)
  );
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
  const formOf = (source: KernelPass, clearAxes: readonly number[]): VectorBody =>
    expand((keepsLoops ? rolledForm : assumeInterior)(source, clearAxes), pass.precision, order.length);
  const isHot = runsOften(pass, program);
  const split = isHot && !keepsLoops ? splitAtIndexTests(pass, program, rowAxis) : undefined;
  const { low, high } = interiorOf(pass, program.shape);
  const outerAxes = order.slice(0, -1);
  const clearOfRules = outerAxes.map(
    (axis): RowSet =>
      (low[axis] === 0 && high[axis] === program.shape[axis]) || { axis, low: low[axis], high: high[axis] },
  );
  const common = {
    laneBits: keepsLoops && narrowest < 32 ? 32 : narrowest,
    edge: formOf(pass, []),
    stackAxis: frontAxis(program.shape),
    height: 1,
    clearRows: combined('and', [...clearOfRules, split?.rows ?? true]),
    clearStretch: {
      low: Math.max(low[rowAxis], split?.stretch.low ?? 0),
      high: Math.min(high[rowAxis], split?.stretch.high ?? Infinity),
    },
  };

  const plain = formOf(split?.pass ?? pass, order);
  const isLarge = plain.nodes.length > LARGE_BODY;
  if (isLarge && plain.nodes.length === common.edge.nodes.length) return common;
  if (isLarge || !isHot) return { ...common, lone: plain };
  const flank = common.clearRows === true ? undefined : formOf(pass, [rowAxis]);
  const stacking = keepsLoops
    ? { height: 1, interleaved: false }
    : stackingOf(plain, program, common.stackAxis);
  const [stackedPlain, ends] = [plain, formOf(pass, outerAxes)].map((body) =>
    stacked(body, program, common.stackAxis, stacking),
  );
  const stack = stacking.height > 1 || flank ? { plain: stackedPlain, ends } : undefined;
  return { ...common, height: stacking.height, stack, lone: plain, flank };
}
