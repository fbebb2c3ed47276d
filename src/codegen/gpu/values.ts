/** A pass's graph as one declaration for each node. */
import {
  argsOf,
  libraryFunctions,
  type Operation,
  type OperationNode,
  type RolledNode,
  type WithinNode,
} from '../../stencil/graph.js';
import { assumeInterior } from '../../stencil/interior.js';
import type { KernelPass, RolledPass } from '../../stencil/program.js';
import { rolledForm, type RolledLoop } from '../../stencil/rolled.js';
import * as build from '../build.js';
import { and, apply, convert, declare, literal, variable } from '../build.js';
import { type Expression, isReal, type Statement, type Variable } from '../form.js';
import { maths } from '../maths/library.js';
import { type Branch, nodesUnder, withBranches } from './branches.js';

/** A pass as it is printed, with its large loops as loops. */
export interface PassForm extends RolledPass, Pick<KernelPass, 'precision'> {
  readonly order: readonly (number | RolledLoop | Branch)[];
}

/** For cells that are in the interior along `axes`. */
export function formOf(pass: KernelPass, axes: readonly number[] = []): PassForm {
  if (pass.rolled) return { ...rolledForm(pass, axes), precision: pass.precision };
  const form = axes.length > 0 ? assumeInterior(pass, axes) : pass;
  return { ...form, order: withBranches(form) };
}

export type NumberType = 'f32' | 'f64' | 'i32';

export const numberTypeOf = (type: string, precision: KernelPass['precision']): NumberType =>
  type === 'real' ? precision : 'i32';

/** A node that reads from the kernel around the cell. */
export type Leaf = Exclude<
  RolledNode,
  OperationNode | { op: 'const' | 'counter' | 'carried' | 'end' | 'result' }
>;

/** Whether an index, which is from 0 to `size` - 1, is in the node's range. Its bounds may be infinite. */
export function isWithin(index: Expression, size: number, { low, high }: WithinNode): Expression {
  if (low >= Math.min(high, size) || high <= 0) return literal('bool', 0);
  if (low <= 0) return build.lt(index, Math.min(high, size));
  return high >= size ? build.ge(index, low) : build.lt(convert('u32', build.sub(index, low)), high - low);
}

const rounded = (value: Expression): Expression => apply('rounded', value);
const capitalised = (word: string): string => word[0].toUpperCase() + word.slice(1);

function onReals(op: Operation, args: Expression[], needsRounding: boolean): Expression {
  const [a, b] = args;
  const isDouble = a.type === 'f64';
  switch (op) {
    case 'add':
    case 'sub':
    case 'mul':
      return needsRounding ? rounded(apply(op, a, b)) : apply(op, a, b);
    case 'div':
    case 'sqrt':
      return isDouble ? apply(op, ...args) : maths(op === 'div' ? 'quotient' : 'squareRoot', ...args);
    case 'rem':
      return isDouble ? apply('fmod', a, b) : maths('mathRem', a, b);
    case 'min':
    case 'max':
    case 'pow':
      return maths(`math${capitalised(op)}${isDouble ? 64 : ''}`, a, b);
    case 'toInt':
      return maths(isDouble ? 'toInt64' : 'toInt', a);
    case 'fround':
      return convert(a.type, convert('f32', a));
    case 'lt':
      return build.lt(a, b);
    case 'le':
    case 'eq':
      // Comparing a value with itself is how NaN is tested for, and WGSL's compilers like to answer that it is not.
      return a === b && !isDouble ? build.not(maths('isNan', a)) : build[op](a, b);
    default:
      return !isDouble && (libraryFunctions as readonly string[]).includes(op)
        ? maths(`math${capitalised(op)}`, ...args)
        : apply(op, ...args);
  }
}

function onInts(op: Operation, args: Expression[], precision: NumberType): Expression {
  const [a, b] = args;
  switch (op) {
    case 'add':
    case 'sub':
    case 'mul':
      return apply(`wrapping${capitalised(op)}`, a, b);
    case 'neg':
      return apply('wrappingSub', 0, a);
    case 'div':
      return maths('intQuotient', a, b);
    case 'rem':
      return maths('intRemainder', a, b);
    case 'abs':
      return maths('intAbs', a);
    case 'shl':
    case 'shr':
      return build[op](a, and(b, 31));
    case 'ushr':
      return convert('i32', build.shr(convert('u32', a), and(b, 31)));
    case 'lt':
    case 'le':
    case 'eq':
      return build[op](a, b);
    case 'xor':
      return a.type === 'bool' ? build.ne(a, b) : apply(op, a, b);
    case 'toReal':
      return rounded(convert(precision, a));
    default:
      return apply(op, ...args);
  }
}

/** The nodes that further arithmetic may see. One that is only chosen between and stored cannot be fused with any. */
function computedOn({ nodes, folds }: PassForm): Set<number> {
  const seen = new Set(folds.map(({ node }) => node));
  for (let id = nodes.length - 1; id >= 0; id--) {
    const node = nodes[id];
    if ('args' in node && (node.op !== 'select' || seen.has(id))) node.args.forEach((arg) => seen.add(arg));
  }
  return seen;
}

/**
 * Declares `v0`, `v1`, ... for the nodes. Constants are declared too: WGSL evaluates an expression of literals while
 * compiling, and then overflow and division by zero are errors.
 */
export function declareValues(
  form: PassForm,
  read: (leaf: Leaf, args: readonly Expression[]) => Expression,
): { values: Variable[]; statements: Statement[] } {
  const { nodes, precision } = form;
  const needsRounding = computedOn(form);
  const values = nodes.map(({ type }, id) =>
    variable(type === 'bool' ? type : numberTypeOf(type, precision), `v${id}`),
  );

  function valueOf(id: number): Expression {
    const [node, { type }] = [nodes[id], values[id]];
    const args = argsOf(node).map((arg) => values[arg]);
    switch (node.op) {
      case 'const':
        // A compiler that sees a zero may drop the NaN from a product with it.
        return isReal(type) && node.value === 0
          ? rounded(literal(type, node.value))
          : literal(type, node.value);
      case 'select':
        return build.select(args[0], args[1], args[2]);
      case 'result':
        return args[1];
      case 'table':
      case 'gather':
        return convert(type, read(node, args));
      default:
        if (args.length === 0) return convert(type, read(node as Leaf, args));
        return isReal(args[0].type)
          ? onReals(node.op as Operation, args, needsRounding.has(id))
          : onInts(node.op as Operation, args, precision);
    }
  }
  const declareNode = (id: number): Statement => declare(values[id], valueOf(id));

  /** The variables change all at once, so each one's next value is taken before any is assigned. */
  function declareLoop({ counter, count, variables, body }: RolledLoop): Statement[] {
    const nextOf = (id: number) => variable(values[id].type, `next${id}`);
    return [
      ...variables.map(({ node, first }) => build.declareMutable(values[node], values[first])),
      build.countUp(values[counter], { start: 0, end: count }, [
        ...body.map(declareNode),
        ...variables.map(({ node, next }) => declare(nextOf(node), values[next])),
        ...variables.map(({ node }) => build.assign(values[node], nextOf(node))),
      ]),
    ];
  }

  function assignUnder({ condition, holds, items }: Branch): Statement {
    return build.when(
      holds ? values[condition] : build.not(values[condition]),
      items.map((item) =>
        typeof item === 'number' ? build.assign(values[item], valueOf(item)) : assignUnder(item),
      ),
    );
  }

  /** Where the branch is not taken its nodes stay 0, and no `select` chooses them. */
  function declareBranch(branch: Branch): Statement[] {
    return [...nodesUnder(branch).map((id) => build.declareMutable(values[id], 0)), assignUnder(branch)];
  }

  const statements = form.order.flatMap((item) => {
    if (typeof item === 'number') return declareNode(item);
    return 'items' in item ? declareBranch(item) : declareLoop(item);
  });
  return { values, statements };
}
