/** Prints a small stage as JavaScript. Only numbers reach the text, and none of the user's words. */
import type { FieldArray } from '../../volume/field-type.js';
import { rowMajorStrides } from '../../volume/grid.js';
import type { Node, Operation, OperationNode } from '../graph.js';
import type { SideArray, SmallStage } from '../program.js';
import { sideIndex } from '../sides.js';
import { spell } from '../terms.js';

const infix: Partial<Record<Operation, string>> = {
  ...{ add: '+', sub: '-', mul: '*', div: '/', rem: '%', and: '&', or: '|', xor: '^' },
  ...{ shl: '<<', shr: '>>', ushr: '>>>', lt: '<', le: '<=', eq: '===' },
};

function printOperation({ op, type, args }: OperationNode): string {
  const [a, b, c] = args.map((arg) => `n${arg}`);
  if (op === 'mul' && type === 'int') return `Math.imul(${a}, ${b})`;
  if (infix[op]) return `${a} ${infix[op]} ${b}`;
  if (op === 'select') return `${a} ? ${b} : ${c}`;
  if (op === 'neg') return `-${a}`;
  if (op === 'not') return type === 'bool' ? `!${a}` : `~${a}`;
  if (op === 'toReal' || op === 'toInt') return a;
  return `Math.${op === 'clz' ? 'clz32' : op}(${args.length > 1 ? `${a}, ${b}` : a})`;
}

function printEntry({ source, shape, scales }: SideArray, offset: readonly number[]): string {
  const strides = rowMajorStrides(shape);
  const parts = shape.map(
    (size, axis) => `wrap(sideIndex(${scales[axis]}, i${axis}, ${offset[axis]}), ${size}) * ${strides[axis]}`,
  );
  return `arrays[${(source as { small: number }).small}][${parts.join(' + ')}]`;
}

function printNode(node: Node, { sides }: SmallStage): string {
  switch (node.op) {
    case 'const':
      return spell(node.value);
    case 'param':
      return `params[${node.param}]`;
    case 'step':
      return 'step';
    case 'index':
      return `i${node.axis}`;
    case 'within':
      return `i${node.axis} >= ${node.low} && i${node.axis} < ${node.high}`;
    case 'table':
      return `tables[${node.table}].values[n${node.args[0]}]`;
    case 'side':
      return printEntry(sides[node.side], node.offset);
    default:
      return printOperation(node as OperationNode);
  }
}

const wrap = (index: number, size: number) => ((index % size) + size) % size;

/** A function that runs the stage on `arrays`, which are the program's small fields. */
export function compileSmallStage(
  stage: SmallStage,
  arrays: readonly FieldArray[],
): (step: number, params: readonly number[]) => void {
  const { nodes, stores, precision } = stage.pass;
  const rounded = (node: Node, text: string) =>
    node.type !== 'real' ? `(${text}) | 0` : precision === 'f32' ? `Math.fround(${text})` : text;
  const text = [
    'let cell = 0;',
    ...stage.shape.map((size, axis) => `for (let i${axis} = 0; i${axis} < ${size}; i${axis}++)`),
    '{',
    ...nodes.map((node, id) => `const n${id} = ${rounded(node, printNode(node, stage))};`),
    ...stores.map(({ node }, index) => `results[${index}][cell] = n${node};`),
    'cell++;',
    '}',
  ];
  const run = new Function(
    'arrays',
    'tables',
    'results',
    'sideIndex',
    'wrap',
    'step',
    'params',
    text.join('\n'),
  );
  // Every cell reads the fields as they were before the stage.
  const results = stores.map(({ slot }) => arrays[slot].slice());
  return (step, params) => {
    run(arrays, stage.tables, results, sideIndex, wrap, step, params);
    stores.forEach(({ slot }, index) => arrays[slot].set(results[index]));
  };
}
