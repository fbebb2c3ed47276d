/** Prints a program's procedures as C, with the vector extensions of gcc and clang. */
import type { Program } from '../../stencil/program.js';
import { block, cSpellings, type Dialect, printStatements, printTyped, type Spelling } from '../c-family.js';
import { type VectorProcedure, vectorTypesOf } from '../cpu/intrinsics.js';
import type { LaneBits } from '../cpu/lanes.js';
import type { CellLayout } from '../cpu/layout.js';
import { ENTRY, proceduresOf } from '../cpu/module.js';
import { isReal, type Literal, type Operation, type Procedure, scalarOf, type Type } from '../form.js';
import { libraryFunctions } from '../../stencil/graph.js';
import { PRELUDE, printTypes } from './prelude.js';

const scalarNames = {
  bool: 'int',
  u8: 'uint8_t',
  i8: 'int8_t',
  i16: 'int16_t',
  i32: 'int32_t',
  u32: 'uint32_t',
  i64: 'int64_t',
  f32: 'float',
  f64: 'double',
};

const isVector = (type: Type): boolean => type.endsWith('xN');
const scalarName = (type: Type): string => scalarNames[scalarOf(type)];
const vectorName = (type: Type): string => `v${scalarOf(type)}`;
/** The integer vector whose lanes are as wide as these. */
const bitsOf = (type: Type): string => vectorName(type).replace('f', 'i');

function printType(type: Type): string {
  if (type === 'void') return type;
  return isVector(type) ? vectorName(type) : scalarName(type) + (type.endsWith('*') ? ' *' : '');
}

function printNumber(value: number): string {
  if (Number.isNaN(value)) return 'NAN';
  if (!Number.isFinite(value)) return value > 0 ? 'INFINITY' : '-INFINITY';
  return Object.is(value, -0) ? '-0.0' : value.toExponential();
}

function printLiteral({ type, value }: Literal): string {
  if (type === 'boolxN') return value ? '~(vbool){0}' : '(vbool){0}';
  const number = isReal(type) ? printNumber(value) : `${value}`;
  if (isVector(type)) return `SPLAT(${vectorName(type)}, (${scalarName(type)})${number})`;
  return type === 'i64' ? `${number}LL` : number;
}

/** One spelling for vectors and another for single numbers, judged by the last operand. */
function byShape(vectors: Spelling, scalars: Spelling): Spelling {
  return (operation) => {
    const spelling = isVector(operation.args.at(-1)!.type) ? vectors : scalars;
    return typeof spelling === 'string' ? spelling : spelling(operation);
  };
}

/** Equal or unordered operands meet in bit logic, which gives Math's answer for signed zeros and NaN. */
function extreme(wins: '<' | '>'): Spelling {
  const either = '($T)((vbool)$0 | (vbool)$1)';
  const tie =
    wins === '<' ? either : `BLEND(vbool, (vbool)($0 == $1), ($T)((vbool)$0 & (vbool)$1), ${either})`;
  return ({ type }) =>
    isReal(type)
      ? `BLEND(vbool, (vbool)($0 ${wins} $1), $0, BLEND(vbool, (vbool)($1 ${wins} $0), $1, ${tie}))`
      : `({ const $T one = $0, two = $1; EACH($T, one[l] ${wins} two[l] ? one[l] : two[l]); })`;
}

/** In double and then rounded, as the WebAssembly device does with JavaScript's functions. */
const libraryCall = (name: string): Spelling =>
  byShape(
    ({ args }) => `EACH($T, ${name}(${args.map((_, index) => `$${index}[l]`).join(', ')}))`,
    `${name}($*)`,
  );

const rounding = (name: string): Spelling =>
  byShape(({ type }) => `EACH($T, ${name}${type === 'f32xN' ? 'f' : ''}($0[l]))`, `${name}($0)`);

const cellsAt = ({ args: [pointer] }: Operation): string => `*(${vectorName(pointer.type)} *)($0 + $1)`;

const memorySpellings: Record<string, Spelling> = {
  stored: '*($T *)($0 + $1)',
  advance: '$0 + $1',
  load: (operation) => `CONVERT(${cellsAt(operation)}, $T)`,
  store: (operation) => `${cellsAt(operation)} = CONVERT($2, ${vectorName(operation.args[0].type)})`,
  storeSome(operation) {
    const [cells, { type }] = [cellsAt(operation), operation.args[0]];
    return `${cells} = BLEND(${bitsOf(type)}, CONVERT($3, ${bitsOf(type)}), CONVERT($2, ${vectorName(type)}), ${cells})`;
  },
  storePastCache: 'STORE_PAST_CACHE((void *)($0 + $1), (vi64)$2)',
  prefetch: '__builtin_prefetch($0 + $1)',
  storeFence: '__builtin_ia32_sfence()',
  lookUp: 'LOOK_UP($T, $0, $1)',
};

const laneSpellings: Record<string, Spelling> = {
  splat: ({ type }) => (type === 'boolxN' ? '(vbool){0} - (int8_t)$0' : `SPLAT($T, (${scalarName(type)})$0)`),
  firstLane: '$0[0]',
  laneCount: 'LANES',
  laneIndex: 'lane',
  evenLanes: ({ type }) => `PICK($T, ${bitsOf(type)}, $0, $1, 2 * l)`,
  doubledLanes: ({ type }) => `PICK($T, ${bitsOf(type)}, $0, $0, (l + $1) / 2)`,
  widened: ({ args }) => `CONVERT(HALF(${scalarName(args[0].type)}, $0, $1), vf64)`,
  everyLane: 'every_lane((vi64)$0)',
  anyLane: 'any_lane((vi64)$0)',
};

function dialectOf(laneBits: LaneBits): Dialect {
  // Beside reals of 64 bits, ints are half as wide as masks.
  const isNarrow = (type: Type): boolean => laneBits === 64 && type === 'i32xN';
  const comparison = (sign: string): Spelling =>
    byShape(
      ({ args }) => (isNarrow(args[0].type) ? `CONVERT($0 ${sign} $1, vbool)` : `(vbool)($0 ${sign} $1)`),
      `$0 ${sign} $1`,
    );
  const shift = (sign: string): Spelling =>
    byShape(`$0 ${sign} ($1 & ${laneBits < 32 ? 15 : 31})`, `$0 ${sign} $1`);
  const spellings: Record<string, Spelling> = {
    ...cSpellings,
    ...memorySpellings,
    ...laneSpellings,
    ...Object.fromEntries(
      libraryFunctions.map((name) => [name, libraryCall(name === 'pow' ? 'js_pow' : name)]),
    ),
    ...Object.fromEntries(['sqrt', 'floor', 'ceil', 'trunc'].map((name) => [name, rounding(name)])),
    nearest: rounding('rint'),
    rem: ({ type }) =>
      type === 'f64' ? 'fmod($*)' : isReal(type) ? 'EACH($T, fmod($0[l], $1[l]))' : '$0 % $1',
    abs: ({ type }) => (isReal(type) ? '($T)((vbool)$0 & ~(vbool)-($T){0})' : 'BLEND($T, $0 < 0, -$0, $0)'),
    min: byShape(extreme('<'), 'MIN($*)'),
    max: byShape(extreme('>'), 'MAX($*)'),
    lower: 'EACH($T, $1[l] < $0[l] ? $1[l] : $0[l])',
    higher: 'EACH($T, $1[l] > $0[l] ? $1[l] : $0[l])',
    lt: comparison('<'),
    le: comparison('<='),
    eq: comparison('=='),
    select: byShape(
      ({ type }) => (isNarrow(type) ? 'BLEND($T, CONVERT($0, $T), $1, $2)' : 'BLEND(vbool, $*)'),
      cSpellings.select,
    ),
    shl: shift('<<'),
    shr: shift('>>'),
    ushr: '($T)((vu32)$0 >> (vu32)($1 & 31))',
    clz: 'EACH($T, $0[l] ? __builtin_clz($0[l]) : 32)',
    convert: byShape('CONVERT($0, $T)', cSpellings.convert),
    bitcast: ({ type }) => (type.endsWith('*') ? '(($T)$0)' : '($T)$0'),
    scaledSum: 'multiply_add($*)',
    fround: 'CONVERT(CONVERT($0, vf32), $T)',
    usually: '__builtin_expect($*)',
  };
  return { type: printType, literal: printLiteral, spellings };
}

function printProcedure(procedure: Procedure | VectorProcedure): string[] {
  const { name, params, result, body } = procedure;
  const laneBits = 'laneBits' in procedure ? procedure.laneBits : undefined;
  const dialect = dialectOf(laneBits ?? 32);
  const head = `${printType(result)} ${name}(${params.map((param) => printTyped(dialect, param)).join(', ')})`;
  const lane = laneBits && printType(vectorTypesOf(laneBits).int);
  return block(`static __attribute__((noinline)) ${head}`, [
    ...(laneBits ? [...printTypes(laneBits), `const ${lane} lane = EACH(${lane}, l);`] : []),
    ...printStatements(dialect, body),
  ]);
}

/** The library's one function, `entry_point`, gives the address of the procedure that runs a block. */
export function printC(program: Program, layout: CellLayout): string {
  const procedures = proceduresOf(program, layout, {
    offsetType: 'i64',
    canBypassCache: process.arch === 'x64',
    canPrefetch: true,
  }).map((procedure) => printProcedure(procedure).join('\n'));
  const entryPoint = `void *entry_point(void) { return ${ENTRY}; }`;
  return `${[PRELUDE, ...procedures, entryPoint].join('\n\n')}\n`;
}
