/** The instructions for each operation of the form. An operand may be printed twice, so none has an effect. */
import { libraryFunctions } from '../../stencil/graph.js';
import { isReal, type Literal, scalarOf, type Type } from '../form.js';
import { printAdvance, printLoad, printLookUp, printStore, scalarLoad, sizeOf } from './memory.js';
import { instruction, isVector, lanesOf, type Printing, shapeOf, shuffle, valueTypeOf } from './text.js';

/** What a module may import, under `math`. */
export const mathImports: Record<string, (a: number, b: number) => number> = {
  ...Object.fromEntries(libraryFunctions.map((name) => [name, Math[name]])),
  rem: (a, b) => a % b,
};

export const isImported = (op: string, type: Type): boolean => isReal(type) && op in mathImports;

const constantOf = ({ args }: Printing): number => (args.at(-1) as Literal).value;

function convertScalar(value: string, from: Type, to: Type): string {
  const [source, target] = [valueTypeOf(from), valueTypeOf(to)];
  if (source === target) return value;
  const how = source === 'i32' ? 'convert_i32_s' : source === 'f32' ? 'promote_f32' : 'demote_f64';
  return instruction(`${target}.${how}`, value);
}

const signedInts = ['div', 'rem', 'shr', 'lt', 'le', 'gt', 'ge'];

function printOnScalars({
  op,
  type,
  args,
  operands,
}: Pick<Printing, 'op' | 'type' | 'args' | 'operands'>): string {
  const [a, b, c] = operands;
  const prefix = valueTypeOf(args[0].type);
  if (isImported(op, type)) return instruction(`call $${op}`, ...operands);
  if (op === 'select') return instruction('select', b, c, a);
  if (op === 'convert') return convertScalar(a, args[0].type, type);
  if (prefix !== 'i32') return instruction(`${prefix}.${op}`, ...operands);
  if (op === 'min' || op === 'max')
    return instruction('select', a, b, instruction(op === 'min' ? 'i32.lt_s' : 'i32.gt_s', a, b));
  if (op === 'neg') return instruction('i32.sub', '(i32.const 0)', a);
  if (op === 'not') return instruction('i32.eqz', a);
  if (op === 'ushr') return instruction('i32.shr_u', a, b);
  return instruction(`i32.${op}${signedInts.includes(op) ? '_s' : ''}`, ...operands);
}

/** One scalar operation for each lane, for what has no vector instruction. Reals go through f64. */
function printEachLane({ op, type, args, operands, laneBits }: Printing): string {
  const [shape, scalar] = [shapeOf(type), scalarOf(type)];
  const wide: Type = isReal(type) ? 'f64' : 'i32';
  return lanesOf(laneBits).reduce((vector, lane) => {
    const extract = `${shape}.extract_lane${laneBits < 32 ? '_s' : ''} ${lane}`;
    const lanes = operands.map((operand) => convertScalar(instruction(extract, operand), scalar, wide));
    const result = printOnScalars({
      op,
      type: wide,
      args: args.map((arg) => ({ ...arg, type: wide })),
      operands: lanes,
    });
    return instruction(`${shape}.replace_lane ${lane}`, vector, convertScalar(result, wide, scalar));
  }, operands[0]);
}

function printOnInts(printing: Printing): string {
  const { op, args, operands, laneBits } = printing;
  const shape = shapeOf(args[0].type);
  const shift = { shl: 'shl', shr: 'shr_s', ushr: 'shr_u' }[op];
  if (shift && args[1].kind === 'literal')
    return instruction(`${shape}.${shift}`, operands[0], `(i32.const ${args[1].value})`);
  if (shift || ['div', 'rem', 'clz'].includes(op)) return printEachLane(printing);
  if (op === 'convert')
    return instruction(laneBits === 64 ? 'f64x2.convert_low_i32x4_s' : 'f32x4.convert_i32x4_s', operands[0]);
  const sign = ['lt', 'le', 'min', 'max'].includes(op) ? (shape === 'i8x16' ? '_u' : '_s') : '';
  const result = instruction(`${shape}.${op}${sign}`, ...operands);
  return printing.type === 'boolxN' && laneBits === 64
    ? instruction('i64x2.extend_low_i32x4_s', result)
    : result;
}

function printOnReals(printing: Printing): string {
  const { op, type, args, operands } = printing;
  const shape = shapeOf(args[0].type);
  if (isImported(op, type)) return printEachLane(printing);
  if (op === 'convert')
    return instruction(`i32x4.trunc_sat_${shape}_s${shape === 'f64x2' ? '_zero' : ''}`, operands[0]);
  if (op === 'fround') return `(f64x2.promote_low_f32x4 (f32x4.demote_f64x2_zero ${operands[0]}))`;
  return instruction(`${shape}.${{ lower: 'pmin', higher: 'pmax' }[op] ?? op}`, ...operands);
}

function printOnVectors(printing: Printing): string {
  const { op, type, args, operands, laneBits } = printing;
  if (['and', 'or', 'xor', 'not'].includes(op)) return instruction(`v128.${op}`, ...operands);
  if (op !== 'select') return isReal(args[0].type) ? printOnReals(printing) : printOnInts(printing);
  const [mask, ...values] = operands;
  return instruction(
    'v128.bitselect',
    ...values,
    laneBits === 64 && type === 'i32xN' ? shuffle(4, [0, 2], mask, mask) : mask,
  );
}

const intrinsics: Record<string, (printing: Printing) => string> = {
  element: ({ type, args, operands: [array, index] }) =>
    instruction(scalarLoad(type), printAdvance(args[0].type, array, index)),
  stored: (printing) =>
    instruction(scalarLoad(printing.type), `offset=${constantOf(printing)}`, printing.operands[0]),
  advance: ({ type, operands: [pointer, elements] }) => printAdvance(type, pointer, elements),
  load: printLoad,
  store: printStore,
  storeSome: printStore,
  lookUp: printLookUp,
  bitcast: ({ operands }) => operands[0],
  usually: ({ operands }) => operands[0],
  splat: ({ type, args, operands: [value] }) =>
    type === 'boolxN'
      ? `(i32x4.splat (i32.sub (i32.const 0) ${value}))`
      : instruction(`${shapeOf(type)}.splat`, convertScalar(value, args[0].type, scalarOf(type))),
  firstLane: ({ type, operands }) => instruction(`${shapeOf(type)}.extract_lane 0`, ...operands),
  laneCount: ({ laneBits }) => `(i32.const ${128 / laneBits})`,
  laneIndex: ({ type }) => `(v128.const ${shapeOf(type)} ${[...Array(16 / sizeOf(type)).keys()].join(' ')})`,
  evenLanes({ type, operands: [a, b], laneBits }) {
    const evens = lanesOf(laneBits).filter((lane) => lane % 2 === 0);
    return shuffle(sizeOf(type), [...evens, ...evens.map((lane) => lane + 16 / sizeOf(type))], a, b);
  },
  doubledLanes(printing) {
    const {
      type,
      operands: [vector],
      laneBits,
    } = printing;
    return shuffle(
      sizeOf(type),
      lanesOf(laneBits).map((lane) => (lane + constantOf(printing)) >> 1),
      vector,
      vector,
    );
  },
  widened(printing) {
    const {
      args,
      operands: [vector],
    } = printing;
    const half = constantOf(printing) === 0 ? vector : shuffle(8, [1], vector, vector);
    return instruction(isReal(args[0].type) ? 'f64x2.promote_low_f32x4' : 'f64x2.convert_low_i32x4_s', half);
  },
  keep: ({ operands }) => operands.map((value) => `(global.set $kept ${value})`).join(' '),
  scaledSum: ({ operands: [a, b, c] }) => instruction('f64x2.add', instruction('f64x2.mul', a, b), c),
  everyLane: ({ operands }) => instruction('i8x16.all_true', ...operands),
  anyLane: ({ operands }) => instruction('v128.any_true', ...operands),
};

export function printOperation(printing: Printing): string {
  const print = intrinsics[printing.op] ?? (isVector(printing.type) ? printOnVectors : printOnScalars);
  return print(printing);
}
