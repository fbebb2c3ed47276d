/** The code for one cell of a pass. */
import type { LoadNode, WithinNode } from '../../stencil/graph.js';
import { interiorOf } from '../../stencil/interior.js';
import { loadsOf } from '../../stencil/field-pass.js';
import type { KernelPass, Program, RolledPass } from '../../stencil/program.js';
import { add, and, convert, declare, ge, le, or, when } from '../build.js';
import type { Expression, Statement } from '../form.js';
import { maths } from '../maths/library.js';
import type { Inputs, Situation } from './inputs.js';
import { int } from './kernel.js';
import { declareValues, formOf, isWithin, type Leaf, type PassForm } from './values.js';
import { workOf } from './work.js';

/** What a cell's code needs from the kernel around it. Loads and stores have the slot's own type. */
export interface Surroundings extends Omit<Situation, 'precision'> {
  readonly inputs: Inputs;
  load(node: LoadNode): Expression;
  /** A load at offsets that are computed. Only a pass with loops has any. */
  gather?(slot: number, offset: readonly Expression[]): Expression;
  /** A condition that the compiler can decide, and under which the node's test must hold. */
  isSurelyWithin?(node: WithinNode): Expression | undefined;
  store(slot: number, value: Expression): Statement;
  /** Takes the parts of the value of the pass's fold number `fold`. */
  fold?(fold: number, parts: readonly Expression[]): Statement[];
}

/** The slots that a pass loads or stores, in order. */
export function slotsOf(pass: KernelPass): number[] {
  const slots = [...loadsOf(pass).map(({ field }) => field), ...pass.stores.map(({ slot }) => slot)];
  return [...new Set(slots)].sort((a, b) => a - b);
}

/** The pass without its boundary rules. */
export const interiorForm = (program: Program, pass: KernelPass): PassForm =>
  formOf(pass, [...program.shape.keys()]);

/** Boundary rules that cost less than this are quicker to do for every cell than to branch around. */
const BRANCH_WORTHY = 20;

function axesOf(pass: RolledPass, ...ops: ('index' | 'within')[]): number[] {
  const axes = pass.nodes.flatMap((node) => ('axis' in node && ops.includes(node.op) ? node.axis : []));
  return [...new Set(axes)].sort();
}

/**
 * `code` for the pass, or where boundary rules are dear, a choice between that and `code` for its interior form.
 * The cells in question start at `position` and have the given shape. Both forms give the same bits.
 */
export function eitherForm(
  program: Program,
  pass: KernelPass,
  { position, shape }: { position: readonly Expression[]; shape: readonly number[] },
  code: (form: PassForm) => Statement[],
): Statement[] {
  const [whole, inner] = [formOf(pass), interiorForm(program, pass)];
  // In a loop, a rule costs again each time round.
  if (workOf(whole) - workOf(inner) < (pass.rolled ? 1 : BRANCH_WORTHY)) return code(whole);
  const { low, high } = interiorOf(pass, program.shape);
  const axes = axesOf(pass, 'within');
  if (axes.some((axis) => high[axis] - low[axis] < shape[axis])) return code(whole);
  const tests = axes.flatMap((axis) => [
    ge(position[axis], low[axis]),
    le(position[axis], high[axis] - shape[axis]),
  ]);
  return [when(and(...tests), code(inner), code(whole))];
}

/** Computes one cell, stores it and folds it. */
export function cellCode(program: Program, pass: PassForm, around: Surroundings): Statement[] {
  const { box, inputs, cell } = around;
  const indexOn = (axis: number) => int(`i${axis}`);
  const indices = axesOf(pass, 'within', 'index').map((axis) => {
    const position = add(box.low[axis], cell[axis]);
    return declare(
      indexOn(axis),
      program.wraps[axis] ? maths('wrapped', position, program.shape[axis]) : position,
    );
  });
  const read = (node: Leaf, args: readonly Expression[]): Expression => {
    switch (node.op) {
      case 'index':
        return indexOn(node.axis);
      case 'within': {
        const test = isWithin(indexOn(node.axis), program.shape[node.axis], node);
        const surely = around.isSurelyWithin?.(node);
        return surely ? or(surely, test) : test;
      }
      case 'load':
        return around.load(node);
      case 'gather':
        return around.gather!(node.field, args);
      default:
        return inputs.read(node, args, { ...around, precision: pass.precision });
    }
  };
  const { values, statements } = declareValues(pass, read);
  return [
    ...indices,
    ...statements,
    ...pass.stores.map(({ slot, node }) => around.store(slot, convert(program.slots[slot], values[node]))),
    ...pass.folds.map(({ node, rest = [], when: counts }, fold) =>
      when(
        values[counts],
        around.fold!(
          fold,
          [node, ...rest].map((part) => values[part]),
        ),
      ),
    ),
  ];
}
