/** Loads and stores. */
import type { Literal, Type } from '../form.js';
import { scalarOf } from '../form.js';
import { instruction, lanesOf, type Printing, shapeOf, shuffle, valueTypeOf, ZERO } from './text.js';

/** The bytes in one element of an array. */
export const sizeOf = (pointer: Type): number => Number(scalarOf(pointer).slice(1)) / 8;

export const printAdvance = (pointer: Type, address: string, elements: string): string =>
  instruction(
    'i32.add',
    address,
    instruction('i32.shl', elements, `(i32.const ${Math.log2(sizeOf(pointer))})`),
  );

/** The instruction that loads one number or address. */
export const scalarLoad = (type: Type): string =>
  type === 'u8' ? 'i32.load8_u' : `${valueTypeOf(type)}.load`;

/** The offset and the address of a `load` or a `store`, and the bytes that its vector takes there. */
function placeOf({ args: [pointer, offset], operands, laneBits }: Printing) {
  const size = sizeOf(pointer.type);
  return {
    size,
    bytes: size === 8 ? 16 : (size * 128) / laneBits,
    offset: `offset=${(offset as Literal).value * size}`,
    address: operands[0],
  };
}

/** The bytes of one vector of cells, in the low end of a vector. */
function loadBytes(printing: Printing): string {
  const { bytes, offset, address } = placeOf(printing);
  const name = bytes === 16 ? 'load' : bytes === 2 ? 'load16_splat' : `load${bytes * 8}_zero`;
  return instruction(`v128.${name}`, offset, address);
}

/** Loads cells and widens them to the lanes of the result. */
export function printLoad(printing: Printing): string {
  const { size, offset, address } = placeOf(printing);
  const { type } = printing;
  if (type === 'i16xN') return instruction('v128.load8x8_u', offset, address);
  const cells = loadBytes(printing);
  if (size === 1 && type === 'i32xN') return `(i32x4.extend_low_i16x8_u (i16x8.extend_low_i8x16_u ${cells}))`;
  return size === 4 && type === 'f64xN' ? instruction('f64x2.promote_low_f32x4', cells) : cells;
}

/** Narrows a vector to the cells' type and stores it, in the lanes of a mask if there is one. */
export function printStore(printing: Printing): string {
  const { size, bytes, offset, address } = placeOf(printing);
  const { args, operands, laneBits } = printing;
  const narrowed = (vector: string, laneBytes: number): string =>
    laneBytes === size
      ? vector
      : shuffle(
          size,
          lanesOf(laneBits).map((lane) => (lane * laneBytes) / size),
          vector,
          vector,
        );
  let [, , cells] = operands;
  if (size === 1) cells = narrowed(cells, sizeOf(args[2].type));
  if (size === 4 && args[2].type === 'f64xN') cells = instruction('f32x4.demote_f64x2_zero', cells);
  if (operands[3])
    cells = instruction('v128.bitselect', cells, loadBytes(printing), narrowed(operands[3], laneBits / 8));
  if (bytes === 16) return instruction('v128.store', offset, address, cells);
  return instruction(`v128.store${bytes * 8}_lane`, offset, '0', address, cells);
}

export function printLookUp({ type, args: [table], operands: [address, index], laneBits }: Printing): string {
  const isPromoted = type === 'f64xN' && sizeOf(table.type) === 4;
  const isDemoted = type === 'f32xN' && sizeOf(table.type) === 8;
  return lanesOf(laneBits).reduce((vector, lane) => {
    const entry = printAdvance(table.type, address, instruction(`i32x4.extract_lane ${lane}`, index));
    let value = instruction(scalarLoad(scalarOf(table.type)), entry);
    if (isPromoted || isDemoted)
      value = instruction(isPromoted ? 'f64.promote_f32' : 'f32.demote_f64', value);
    return instruction(`${shapeOf(type)}.replace_lane ${lane}`, vector, value);
  }, ZERO);
}
