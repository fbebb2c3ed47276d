import { HaloclineError } from '../system/errors.js';
import { formatShape, show } from '../system/format.js';
import { product } from '../volume/box.js';
import type { FieldType } from '../volume/field-type.js';
import type { InputFile } from './file.js';
import { descriptions, type NpyType, npyTypes } from './npy-types.js';

export const NPY_MAGIC = '\x93NUMPY';
/** A plain array's header is about 128 bytes. */
export const MAX_NPY_HEADER_BYTES = 2 ** 16;
/** NumPy's own limit. */
const MAX_AXES = 64;
const ALIGNMENT = 64;

export interface NpyHeader {
  readonly shape: number[];
  readonly stored: NpyType;
  readonly bigEndian: boolean;
  readonly fortranOrder: boolean;
  /** The position of the first cell in the file. */
  readonly dataOffset: number;
}

/** The header is the text of a Python dictionary with three keys, in any order. */
function parseDictionary(text: string, path: string): Omit<NpyHeader, 'dataOffset'> {
  const valueOf = (key: string, pattern: RegExp): string => {
    const match = new RegExp(`['"]${key}['"]\\s*:\\s*${pattern.source}\\s*[,}]`).exec(text);
    if (match) return match[1];
    throw new HaloclineError(`${path} has a damaged header, with no valid '${key}'. Save the array again.`);
  };
  const description = /descr['"]\s*:\s*\[/.test(text) ? 'structured' : valueOf('descr', /['"]([^'"]*)['"]/);
  const code = description.replace(/^[<>|=]/, '');
  if (!Object.hasOwn(npyTypes, code)) {
    throw new HaloclineError(
      `${path} holds values of type ${show(description)}. Only bool, integer and float16 to float64 arrays ` +
        "can be read: convert it first, as with array.astype('float32').",
    );
  }
  // Python 2 wrote sizes as `3L`.
  const sizes = valueOf('shape', /\(\s*((?:\d+L?\s*,\s*)*(?:\d+L?\s*)?)\)/).match(/\d+/g) ?? [];
  if (sizes.length > MAX_AXES)
    throw new HaloclineError(`${path} has a damaged header, with ${sizes.length} axes.`);
  return {
    shape: sizes.map(Number),
    stored: npyTypes[code],
    bigEndian: description.startsWith('>'),
    fortranOrder: valueOf('fortran_order', /(True|False)/) === 'True',
  };
}

/** Reads a header, and checks that the file holds all the cells that it claims. */
export function parseNpyHeader(file: Pick<InputFile, 'path' | 'size' | 'read'>): NpyHeader {
  const { path, size } = file;
  const start = file.read(0, 12);
  if (!NPY_MAGIC.startsWith(start.toString('latin1', 0, NPY_MAGIC.length))) {
    throw new HaloclineError(`${path} is not a .npy file. Write it with numpy.save.`);
  }
  const truncated = (detail: string) =>
    new HaloclineError(`${path} is truncated or damaged: ${detail}. Copy or save it again.`);
  if (start.length < 12) throw truncated(`it has only ${size} bytes`);
  const version = start[6];
  if (version < 1 || version > 3) {
    throw new HaloclineError(`${path} has .npy format version ${version}. Versions 1 to 3 can be read.`);
  }
  const [textOffset, textBytes] = version === 1 ? [10, start.readUInt16LE(8)] : [12, start.readUInt32LE(8)];
  const dataOffset = textOffset + textBytes;
  if (textBytes > MAX_NPY_HEADER_BYTES || dataOffset > size) {
    throw truncated(`its header claims to be ${textBytes} bytes long`);
  }
  const header = parseDictionary(file.read(textOffset, textBytes).toString('latin1'), path);
  const bytes = product(header.shape) * header.stored.bytes;
  if (!(bytes <= size - dataOffset)) {
    throw truncated(
      `its shape ${formatShape(header.shape)} needs ${bytes} bytes of data, but it has ${size - dataOffset}`,
    );
  }
  return { ...header, dataOffset };
}

/** The bytes that come before the cells, in format version 1. */
export function encodeNpyHeader(shape: readonly number[], type: FieldType): Buffer {
  const tuple = shape.length === 1 ? `${shape[0]},` : shape.join(', ');
  const text = `{'descr': '${descriptions[type]}', 'fortran_order': False, 'shape': (${tuple}), }`;
  const total = Math.ceil((10 + text.length + 1) / ALIGNMENT) * ALIGNMENT;
  const header = Buffer.from(`${NPY_MAGIC}\x01\x00..${text}`.padEnd(total - 1) + '\n', 'latin1');
  header.writeUInt16LE(total - 10, 8);
  return header;
}
