/** A pass's graph as one declaration for each node. */
import type { Node, OperationNode, SideNode, TableNode, WithinNode } from '../../stencil/graph.js';
import { libraryFunctions } from '../../stencil/graph.js';
import type { KernelPass } from '../../stencil/program.js';
import * as build from '../build.js';
import { and, apply, convert, declare, literal, variable } from '../build.js';
import { type Expression, isReal, type Statement, type Variable } from '../form.js';
import { maths } from '../maths/library.js';

export type GraphNode = Node | SideNode | TableNode;

export type NumberType = 'f32' | 'f64' | 'i32';

export const numberTypeOf = (type: string, precision: KernelPass['precision']): NumberType =>
  type === 'real' ? precision : 'i32';

/** A node that reads from the kernel around the cell. */
export type Leaf = Exclude<GraphNode, OperationNode | { op: 'const' }>;

/** Whether an index, which is from 0 to `size` - 1, is in the node's range. Its bounds may be infinite. */
export function isWithin(index: Expression, size: number, { low, high }: WithinNode): Expression {
  if (low >= Math.min(high, size) || high <= 0) return literal('bool', 0);
  if (low <= 0) return build.lt(index, Math.min(high, size));
  return high >= size ? build.ge(index, low) : build.lt(convert('u32', build.sub(index, low)), high - low);
}

const rounded = (value: Expression): Expression => apply('rounded', value);
const capitalised = (word: string): string => word[0].toUpperCase() + word.slice(1);

function onReals(op: OperationNode['op'], args: Expression[], needsRounding: boolean): Expression {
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

function onInts(op: OperationNode['op'], args: Expression[], precision: NumberType): Expression {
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
function computedOn({ nodes, folds }: KernelPass): Set<number> {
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
  pass: KernelPass,
  read: (leaf: Leaf, args: readonly Expression[]) => Expression,
): { values: Variable[]; statements: Statement[] } {
  const { precision } = pass;
  const needsRounding = computedOn(pass);
  const values: Variable[] = [];
  const valueOf = (node: GraphNode, id: number): Expression => {
    const type = node.type === 'bool' ? 'bool' : numberTypeOf(node.type, precision);
    if (node.op === 'const') {
      // A compiler that sees a zero may drop the NaN from a product with it.
      return isReal(type) && node.value === 0
        ? rounded(literal(type, node.value))
        : literal(type, node.value);
    }
    if (!('args' in node)) return convert(type, read(node, []));
    const args = node.args.map((arg) => values[arg]);
    if (node.op === 'table') return convert(type, read(node, args));
    if (node.op === 'select') return build.select(args[0], args[1], args[2]);
    return isReal(args[0].type)
      ? onReals(node.op, args, needsRounding.has(id))
      : onInts(node.op, args, precision);
  };
  const statements = pass.nodes.map((node, id) => {
    const value = valueOf(node, id);
    values.push(variable(value.type, `v${id}`));
    return declare(values[id], value);
  });
  return { values, statements };
}
