export const arrayTypes = { f32: Float32Array, f64: Float64Array, i32: Int32Array, u8: Uint8Array } as const;

/** How a field's values are stored: 32- or 64-bit floats, signed 32-bit integers, or bytes. */
export type FieldType = keyof typeof arrayTypes;

export interface ArrayOfType {
  f32: Float32Array;
  f64: Float64Array;
  i32: Int32Array;
  u8: Uint8Array;
}

/** The typed array that holds a field's cells. */
export type FieldArray = ArrayOfType[FieldType];

export function bytesPerCell(type: FieldType): number {
  return arrayTypes[type].BYTES_PER_ELEMENT;
}

export function isFloat(type: FieldType): boolean {
  return type === 'f32' || type === 'f64';
}

/** `cells` values of a type over existing memory. */
export function viewAs(
  type: FieldType,
  buffer: ArrayBufferLike,
  byteOffset: number,
  cells: number,
): FieldArray {
  return new arrayTypes[type](buffer as ArrayBuffer, byteOffset, cells);
}

export function bytesOf(array: ArrayBufferView): Uint8Array {
  return new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
}

/** The same bytes where any type can view them. Those from another process land wherever its message put them. */
export function aligned(bytes: Uint8Array): Uint8Array {
  return bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes);
}
