/** Prints a program's procedures as WebAssembly text. */
import type { Program } from '../../stencil/program.js';
import type { VectorProcedure } from '../cpu/intrinsics.js';
import type { LaneBits } from '../cpu/lanes.js';
import type { CellLayout } from '../cpu/layout.js';
import { ENTRY, proceduresOf } from '../cpu/module.js';
import {
  type Expression,
  isReal,
  type Literal,
  type Loop,
  type Operation,
  type Procedure,
  scalarOf,
  type Statement,
  type Variable,
  walk,
} from '../form.js';
import { printAdvance } from './memory.js';
import { isImported, mathImports, printOperation } from './operations.js';
import { heldInOrder } from './ordering.js';
import { instruction, isVector, shapeOf, valueTypeOf, ZERO } from './text.js';

/** Variables of one name and type share a local, so the CPU's loops never hide one that is still needed. */
const localOf = ({ name, type }: Variable): string =>
  `$${name}${isVector(type) ? '' : `.${valueTypeOf(type)}`}`;

const nested = (head: string, lines: readonly string[]): string[] => [
  `(${head}`,
  ...lines.map((line) => ` ${line}`),
  ')',
];

function printReal(value: number): string {
  if (Number.isNaN(value)) return 'nan';
  if (!Number.isFinite(value)) return value > 0 ? 'inf' : '-inf';
  return Object.is(value, -0) ? '-0' : `${value}`;
}

function printLiteral({ type, value }: Literal): string {
  const number = isReal(type) ? printReal(value) : type === 'boolxN' ? -value : value;
  const scalar = `(${valueTypeOf(scalarOf(type))}.const ${number})`;
  return isVector(type) ? instruction(`${shapeOf(type)}.splat`, scalar) : scalar;
}

function printExpression(expression: Expression, laneBits: LaneBits): string {
  if (expression.kind === 'literal') return printLiteral(expression);
  if (expression.kind === 'variable') return `(local.get ${localOf(expression)})`;
  const operands = expression.args.map((arg) => printExpression(arg, laneBits));
  if (expression.kind === 'call') return instruction(`call $${expression.callee.name}`, ...operands);
  return printOperation({ ...expression, operands, laneBits });
}

/** The test is at the bottom, so that each turn takes one branch. */
function printLoop({ start, condition, advance, body }: Loop, laneBits: LaneBits): string[] {
  const goesOn = printExpression(condition, laneBits);
  const turn = printStatements(advance ? [...body, advance] : body, laneBits);
  return [
    ...printStatements(start ? [start] : [], laneBits),
    ...nested(`if $exit ${goesOn}`, nested('then', nested('loop', [...turn, `(br_if 0 ${goesOn})`]))),
  ];
}

function printStatement(statement: Statement, laneBits: LaneBits): string[] {
  const print = (expression: Expression): string => printExpression(expression, laneBits);
  switch (statement.kind) {
    case 'declare':
      return [`(local.set ${localOf(statement.variable)} ${print(statement.value)})`];
    case 'assign': {
      const { target, value } = statement;
      if (target.kind === 'variable') return [`(local.set ${localOf(target)} ${print(value)})`];
      const [array, index] = (target as Operation).args;
      return [
        instruction(
          `${valueTypeOf(target.type)}.store`,
          printAdvance(array.type, print(array), print(index)),
          print(value),
        ),
      ];
    }
    case 'loop':
      return printLoop(statement, laneBits);
    case 'if':
      return nested(`if ${print(statement.condition)}`, [
        ...nested('then', printStatements(statement.then, laneBits)),
        ...(statement.otherwise.length > 0
          ? nested('else', printStatements(statement.otherwise, laneBits))
          : []),
      ]);
    case 'scope':
      return printStatements(statement.body, laneBits);
    case 'effect':
      return [print(statement.value)];
    case 'break':
      return ['(br $exit)'];
    case 'return':
      return [`(return ${statement.value ? print(statement.value) : ''})`];
    case 'comment':
      return [`;; ${statement.text}`];
  }
}

function printStatements(body: readonly Statement[], laneBits: LaneBits): string[] {
  return heldInOrder(body).flatMap((statement) => printStatement(statement, laneBits));
}

function printProcedure(procedure: Procedure | VectorProcedure): string[] {
  const { name, params, result, body } = procedure;
  const typed = (variable: Variable): string => `${localOf(variable)} ${valueTypeOf(variable.type)}`;
  const locals = new Set<string>();
  walk(body, (code) => code.kind === 'declare' && locals.add(`(local ${typed(code.variable)})`));
  const signature = [
    ...(name === ENTRY ? [`(export "${name}")`] : []),
    ...params.map((param) => `(param ${typed(param)})`),
    ...(result === 'void' ? [] : [`(result ${valueTypeOf(result)})`]),
  ];
  return nested(`func $${name} ${signature.join(' ')}`, [
    [...locals].join(' '),
    ...printStatements(body, 'laneBits' in procedure ? procedure.laneBits : 32),
  ]);
}

export function printWat(program: Program, layout: CellLayout): string {
  const procedures = proceduresOf(program, layout, {
    offsetType: 'i32',
    canBypassCache: false,
    canPrefetch: false,
  });
  const imported = new Set<string>();
  for (const { body } of procedures)
    walk(
      body,
      (code) => code.kind === 'operation' && isImported(code.op, code.type) && imported.add(code.op),
    );
  return nested('module', [
    '(import "tile" "memory" (memory 1 65536 shared))',
    ...[...imported].map(
      (name) =>
        `(import "math" "${name}" (func $${name} (param ${'f64 '.repeat(mathImports[name].length)}) (result f64)))`,
    ),
    `(global $kept (mut v128) ${ZERO})`,
    ...procedures.flatMap(printProcedure),
  ]).join('\n');
}
