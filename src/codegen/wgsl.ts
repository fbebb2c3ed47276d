/** Prints a kernel as WGSL. It has no f64, and a u8 cell takes a whole word. */
import {
  block,
  cSpellings,
  type Dialect,
  printProcedure,
  printStatements,
  type Spelling,
} from './c-family.js';
import type { Literal, Type } from './form.js';
import type { GpuKernel } from './gpu/kernel.js';
import { fieldOf, letterOf, needsOf, printBits, printUnsigned, shortestDigits } from './gpu/module.js';

function printType(type: Type): string {
  const [scalar, lanes] = type.replace('*', '').split('x');
  if (lanes) return `vec${lanes}${scalar[0]}`;
  return scalar === 'u8' ? 'i32' : scalar;
}

function printLiteral({ type, value }: Literal): string {
  if (type === 'bool') return String(value !== 0);
  if (type === 'u32') return printUnsigned(value);
  if (type.includes('x')) return `${printType(type)}(${value})`;
  if (type !== 'f32') return String(value);
  // WGSL cannot spell NaN or infinity, and need not keep a subnormal number or the sign of zero.
  const isOrdinary = Object.is(value, 0) || (Number.isFinite(value) && Math.abs(value) >= 2 ** -126);
  return (isOrdinary && shortestDigits(value)) || `bitcast<f32>(${printBits(value)} ^ zero)`;
}

function shift(sign: string): Spelling {
  return ({ args: [, count] }) =>
    `$0 ${sign} ${count.type === 'u32' || count.kind === 'literal' ? '$1' : 'u32($1)'}`;
}

const builtins = {
  groupId: '@builtin(workgroup_id) groupId: vec3u',
  groupCount: '@builtin(num_workgroups) groupCount: vec3u',
  localId: '@builtin(local_invocation_id) localId: vec3u',
};
const builtin: Spelling = ({ op, args }) => `i32(${op}.${letterOf(args[0])})`;

const wgsl: Dialect = {
  type: printType,
  literal: printLiteral,
  declaration: ({ variable, mutable }) => `${mutable ? 'var' : 'let'} ${variable.name}`,
  signature: ({ name, params, result }) =>
    `fn ${name}(${params.map((param) => `${param.name}: ${printType(param.type)}`).join(', ')}) -> ${printType(result)}`,
  spellings: {
    ...cSpellings,
    wrappingAdd: '$0 + $1',
    wrappingSub: '$0 - $1',
    wrappingMul: '$0 * $1',
    shl: shift('<<'),
    shr: shift('>>'),
    clz: 'countLeadingZeros($0)',
    nearest: 'round($0)',
    select: 'select($2, $1, $0)',
    convert: ({ type, args }) => (type === 'u8' ? '$0 & 255' : args[0].type === 'u8' ? '$0' : '$T($0)'),
    bitcast: 'bitcast<$T>($0)',
    vector: '$T($*)',
    component: ({ args }) => `$0.${letterOf(args[1])}`,
    loadPooled: 'bitcast<$T>($0[$1])',
    storePooled: '$0[$1] = bitcast<u32>($2)',
    atomicAdd: 'atomicAdd(&$0, $1)',
    atomicOr: 'atomicOr(&$0, $1)',
    atomicLoad: 'atomicLoad(&$0)',
    atomicStore: 'atomicStore(&$0, $1)',
    barrier: 'workgroupBarrier()',
    groupId: builtin,
    groupCount: builtin,
    localId: builtin,
  },
};

const ROUNDED = [
  '// The compiler cannot know that zero is 0, so it fuses and reorders nothing across this.',
  'fn rounded(x: f32) -> f32 { return bitcast<f32>(bitcast<u32>(x) ^ zero); }',
];

/** Binding 0 is the job, after a leading word that must be 0. The kernel's own bindings follow. */
export function printWgsl(kernel: GpuKernel, roundsDivision: boolean): string {
  const { job, bindings, workgroupArrays, workgroup, body } = kernel;
  const { procedures, constantArrays, operations } = needsOf(body, roundsDivision);
  const elementOf = (type: Type, atomic = false) => (atomic ? `atomic<${printType(type)}>` : printType(type));
  const inputs = Object.entries(builtins).flatMap(([op, input]) => (operations.has(op) ? input : []));
  const paragraphs = [
    block('struct Job', ['zero: u32,', ...job.map((word) => `${fieldOf(word)}: i32,`)]),
    [
      '@group(0) @binding(0) var<uniform> job: Job;',
      ...bindings.map(
        ({ array, writes, atomic }, index) =>
          `@group(0) @binding(${index + 1}) var<storage, ${writes ? 'read_write' : 'read'}> ` +
          `${array.name}: array<${elementOf(array.type, atomic)}>;`,
      ),
      ...workgroupArrays.map(
        ({ array, length, atomic }) =>
          `var<workgroup> ${array.name}: array<${elementOf(array.type, atomic)}, ${length}>;`,
      ),
      ...constantArrays.map(
        ({ name, values }) => `const ${name} = array(${values.map(printUnsigned).join(', ')});`,
      ),
      'var<private> zero: u32;',
    ],
    [
      `@compute @workgroup_size(${workgroup.join(', ')})`,
      ...block(`fn ${kernel.name}(${inputs.join(', ')})`, [
        'zero = job.zero;',
        ...printStatements(wgsl, body),
      ]),
    ],
    ...procedures.toReversed().map((procedure) => printProcedure(wgsl, procedure)),
    ...(operations.has('rounded') ? [ROUNDED] : []),
  ];
  return `${paragraphs.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}
