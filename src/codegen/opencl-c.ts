/** Prints kernels as OpenCL C 1.2. */
import {
  block,
  cSpellings,
  type Dialect,
  printProcedure,
  printStatements,
  type Spelling,
} from './c-family.js';
import { isReal, type Literal, type Scalar, type Type } from './form.js';
import type { GpuKernel } from './gpu/kernel.js';
import { fieldOf, letterOf, needsOf, printBits, printUnsigned, shortestDigits } from './gpu/module.js';

const scalars: Record<Scalar, string> = {
  ...{ bool: 'bool', u8: 'uchar', i8: 'char', i16: 'short', i32: 'int', u32: 'uint', i64: 'long' },
  ...{ f32: 'float', f64: 'double' },
};

function printType(type: Type): string {
  const [scalar, lanes = ''] = type.replace('*', '').split('x');
  return scalars[scalar as Scalar] + lanes;
}

function printLiteral({ type, value }: Literal): string {
  if (type === 'bool') return String(value !== 0);
  if (type === 'u32') return printUnsigned(value);
  if (type.includes('x')) return `(${printType(type)})(${value})`;
  if (!isReal(type)) return value === -(2 ** 31) ? 'INT_MIN' : String(value);
  const isOrdinary = Number.isFinite(value) && !Object.is(value, -0);
  if (type === 'f64') return isOrdinary ? value.toExponential() : `(double)as_float(${printBits(value)})`;
  return (isOrdinary && shortestDigits(value)) || `as_float(${printBits(value)})`;
}

function byType(onReals: string, onInts: string): Spelling {
  return ({ type }) => (isReal(type) ? onReals : onInts);
}

const openClC: Dialect = {
  type: printType,
  literal: printLiteral,
  unroll: '#pragma unroll',
  spellings: {
    ...cSpellings,
    // With contraction off, every operation rounds.
    rounded: '$0',
    // Only unsigned integers may overflow.
    wrappingAdd: '(int)((uint)$0 + $1)',
    wrappingSub: '(int)((uint)$0 - $1)',
    wrappingMul: '(int)((uint)$0 * $1)',
    min: byType('fmin($*)', 'min($*)'),
    max: byType('fmax($*)', 'max($*)'),
    clamp: 'fmin(fmax($0, $1), $2)',
    abs: 'fabs($0)',
    nearest: 'rint($0)',
    bitcast: 'as_$T($0)',
    vector: '($T)($*)',
    component: ({ args }) => `$0.${letterOf(args[1])}`,
    loadPooled: '((global const $T *)$0)[$1]',
    storePooled: ({ args }) => `((global ${printType(args[2].type)} *)$0)[$1] = $2`,
    atomicAdd: 'atomic_add(&$0, $1)',
    atomicOr: 'atomic_or(&$0, $1)',
    atomicLoad: '$0',
    atomicStore: '$0 = $1',
    barrier: 'barrier(CLK_LOCAL_MEM_FENCE)',
    groupId: '(int)get_group_id($0)',
    groupCount: '(int)get_num_groups($0)',
    localId: '(int)get_local_id($0)',
  },
};

const PRAGMAS = [
  '#pragma OPENCL FP_CONTRACT OFF',
  '#ifdef cl_khr_fp64',
  '#pragma OPENCL EXTENSION cl_khr_fp64 : enable',
  '#endif',
];

/** A kernel's name in a program of which it is number `index`. */
export const entryPointOf = ({ name }: GpuKernel, index: number): string => `${name}${index}`;

/** Every device takes 1,024 bytes of arguments. They are shared out between these buffers and this much of a job. */
export const MAX_BINDINGS = 60;
const MAX_JOB_WORDS = 128;

/** A job too long to be an argument is passed in a buffer. */
export const hasJobInBuffer = ({ job }: GpuKernel): boolean => job.length > MAX_JOB_WORDS;

function printKernel(kernel: GpuKernel, index: number): string[] {
  const { job, bindings, workgroupArrays, workgroup, body } = kernel;
  const [x, y = 1, z = 1] = workgroup;
  const jobArgument = hasJobInBuffer(kernel)
    ? `global const Job${index} *restrict jobBuffer`
    : `const Job${index} job`;
  const arrays = bindings.map(
    ({ array, writes }) => `global ${writes ? '' : 'const '}${printType(array.type)} *restrict ${array.name}`,
  );
  return [
    `typedef struct { int ${job.map(fieldOf).join(', ')}; } Job${index};`,
    '',
    `__attribute__((reqd_work_group_size(${x}, ${y}, ${z})))`,
    ...block(`kernel void ${entryPointOf(kernel, index)}(${[jobArgument, ...arrays].join(', ')})`, [
      ...(hasJobInBuffer(kernel) ? [`const Job${index} job = *jobBuffer;`] : []),
      ...workgroupArrays.map(
        ({ array, length }) => `local ${printType(array.type)} ${array.name}[${length}];`,
      ),
      ...printStatements(openClC, body),
    ]),
  ];
}

/** One program. Each kernel takes its job as one argument, and then its bindings, which must be distinct buffers. */
export function printOpenClC(kernels: readonly GpuKernel[], roundsDivision: boolean): string {
  const { procedures, constantArrays } = needsOf(
    kernels.flatMap(({ body }) => body),
    roundsDivision,
  );
  const paragraphs = [
    PRAGMAS,
    ...constantArrays.map(({ name, values }) => [
      `constant uint ${name}[] = { ${values.map(printUnsigned).join(', ')} };`,
    ]),
    ...procedures.map((procedure) => printProcedure(openClC, procedure)),
    ...kernels.map(printKernel),
  ];
  return `${paragraphs.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}
