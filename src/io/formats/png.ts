import { inflateSync } from 'node:zlib';
import { PNG } from 'pngjs';
import { HaloclineError, messageOf } from '../../system/errors.js';
import { isFloat } from '../../volume/field-type.js';
import { type ArrayFile, damaged, MAX_COMPRESSION } from '../array-file.js';
import { type InputFile, withInputFile } from '../file.js';
import { brightnessOf } from './brightness.js';

/** 16384 pixels square, which takes 2 GiB to decode at 16 bits. */
const MAX_PIXELS = 2 ** 28;
const MAX_BYTES = 2 ** 31;
const SIGNATURE_BYTES = 8;
const PALETTE = 3;
/** By colour type. */
const CHANNELS: Partial<Record<number, number>> = { 0: 1, 2: 3, [PALETTE]: 1, 4: 2, 6: 4 };

function parseHeader({ path, size, read }: InputFile) {
  const start = read(0, 33);
  if (start.length < 33 || start.toString('latin1', 12, 16) !== 'IHDR')
    throw damaged(path, 'PNG', 'it has no header');
  const [width, height] = [start.readUInt32BE(16), start.readUInt32BE(20)];
  const [depth, colourType] = start.subarray(24);
  const leastBytes = height * (1 + Math.ceil((width * depth * (CHANNELS[colourType] ?? 1)) / 8));
  if (width === 0 || height === 0 || leastBytes > size * MAX_COMPRESSION) {
    throw damaged(path, 'PNG', `its ${size} bytes cannot hold the ${width}×${height} pixels that it claims`);
  }
  if (width * height > MAX_PIXELS || size > MAX_BYTES) {
    throw new HaloclineError(
      `${path} is too large: a PNG may have 2^28 pixels and 2 GiB. Save the array as .npy instead.`,
    );
  }
  return { width, height, leastBytes, white: colourType === PALETTE ? 255 : 2 ** depth - 1 };
}

/** The file up to its end mark. The decoder alone would make up missing pixels, and inflate without limit. */
function checkedBytes(bytes: Buffer, leastBytes: number): Buffer {
  const compressed: Buffer[] = [];
  let at = SIGNATURE_BYTES;
  for (let type = ''; type !== 'IEND';) {
    const end = at + 12 + (at + 4 <= bytes.length ? bytes.readUInt32BE(at) : 0);
    if (end > bytes.length) throw new Error('it ends too soon');
    type = bytes.toString('latin1', at + 4, at + 8);
    if (type === 'IDAT') compressed.push(bytes.subarray(at + 8, end - 4));
    at = end;
  }
  // Interlacing adds a little to each row.
  const pixels = inflateSync(Buffer.concat(compressed), {
    maxOutputLength: Math.min(2 ** 32, 4 * leastBytes),
  });
  if (pixels.length < leastBytes) throw new Error('some of its pixels are missing');
  return bytes.subarray(0, at);
}

/** A picture's brightness, from 0 for black to 255 for white at any bit depth, as it looks on a white page. */
function* rowsOf(path: string, wholeNumbers: boolean): Generator<Float64Array> {
  const { width, height, white, leastBytes, bytes } = withInputFile(path, (file) => ({
    ...parseHeader(file),
    bytes: file.read(0, file.size),
  }));
  let rgba: Uint8Array | Uint16Array;
  try {
    rgba = PNG.sync.read(checkedBytes(bytes, leastBytes), { skipRescale: true }).data;
  } catch (error) {
    throw damaged(path, 'PNG', messageOf(error));
  }
  const isColour = (sample: number, at: number) => at % 4 < 3 && sample > 0;
  if (wholeNumbers && white > 255 && rgba.some(isColour) && !rgba.some((v, at) => isColour(v >> 8, at))) {
    throw new HaloclineError(
      `${path} has 16 bits but no value above 255, so its brightness would round to black in an integer field. ` +
        'If it holds labels, save it with 8 bits or as .npy.',
    );
  }
  const brightness = (at: number): number => {
    const grey = brightnessOf(rgba[at], rgba[at + 1], rgba[at + 2]);
    const alpha = rgba[at + 3];
    const value = (((grey * alpha) / white + (white - alpha)) * 255) / white;
    return wholeNumbers ? Math.round(value) : value;
  };
  for (let y = 0; y < height; y++)
    yield new Float64Array(width).map((_, x) => brightness(4 * (y * width + x)));
}

export function openPng(path: string): ArrayFile {
  const { width, height } = withInputFile(path, parseHeader);
  return {
    shape: [height, width],
    integers: false,
    chunks: (type) => rowsOf(path, !isFloat(type)),
    locationOf: (at) => `${path}, pixel [${Math.floor(at / width)}, ${at % width}]`,
  };
}
