/** NIfTI-1 and -2 in one file, packed with gzip or not. Its first axis varies fastest, so it is our last. */
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { NIFTI1, NIFTI2 } from 'nifti-reader-js';
import { HaloclineError, messageOf } from '../../system/errors.js';
import { formatShape } from '../../system/format.js';
import { product } from '../../volume/box.js';
import {
  type ArrayFile,
  cellLocation,
  checkSize,
  damaged,
  decodeStream,
  MAX_COMPRESSION,
} from '../array-file.js';
import { npyTypes } from '../npy-types.js';
import { type FileStart, niftiVersionOf } from './detect.js';

const FORMAT = 'NIfTI file';
const HEADER_BYTES = { 1: 348, 2: 540 };
/** NumPy's name for each of NIfTI's codes for a real number. */
// prettier-ignore
const TYPES: Partial<Record<number, string>> = {
  2: 'u1', 4: 'i2', 8: 'i4', 16: 'f4', 64: 'f8', 256: 'i1', 512: 'u2', 768: 'u4', 1024: 'i8', 1280: 'u8',
};
const METRES: Partial<Record<number, number>> = {
  [NIFTI1.UNITS_METER]: 1,
  [NIFTI1.UNITS_MM]: 1e-3,
  [NIFTI1.UNITS_MICRON]: 1e-6,
};
const SPACE_AXES = 3;

function parseHeader(path: string, start: Buffer): NIFTI1 | NIFTI2 {
  const version = niftiVersionOf(start);
  if (!version || start.length < HEADER_BYTES[version]) throw damaged(path, FORMAT, 'it has no header');
  if (![start.readInt32LE(), start.readInt32BE()].includes(HEADER_BYTES[version]))
    throw damaged(path, FORMAT, 'its header has the wrong size');
  const header = version === 1 ? new NIFTI1() : new NIFTI2();
  // Without the bytes that follow it, the library leaves the extensions alone.
  header.readHeader(Uint8Array.from(start.subarray(0, HEADER_BYTES[version])).buffer);
  if (!header.magic.startsWith('n+')) {
    throw new HaloclineError(
      `${path} is only the header of a .hdr and .img pair. Save the two as one .nii file, as with nibabel.save(nibabel.load(path), 'scan.nii').`,
    );
  }
  return header;
}

/** The file's own order, without the axes past the third that have one cell. */
function axesOf(path: string, { dims: [count, ...sizes], pixDims: [, ...steps] }: NIFTI1 | NIFTI2) {
  const axes = sizes
    .slice(0, count)
    .map((size, axis) => ({ size, step: Math.abs(steps[axis]), isSpace: axis < SPACE_AXES }));
  if (!(count >= 1 && count <= sizes.length && axes.every(({ size }) => size >= 1)))
    throw damaged(path, FORMAT, `it claims ${count} axes of ${formatShape(sizes)}`);
  return axes.filter(({ size, isSpace }) => isSpace || size > 1);
}

export function openNifti(path: string, { start, size, gzipped }: FileStart): ArrayFile {
  checkSize(path, size);
  const header = parseHeader(path, start);
  const stored = npyTypes[TYPES[header.datatypeCode] ?? ''];
  if (!stored) {
    throw new HaloclineError(
      `${path} holds values of NIfTI's type ${header.datatypeCode}, such as colours or complex numbers. Save it with one real number in each voxel.`,
    );
  }
  const axes = axesOf(path, header).reverse();
  const shape = axes.map(({ size }) => size);
  // Some writers leave the offset at 0, and the values then follow the header and its four bytes of flags.
  const dataOffset = Math.max(
    Math.floor(header.vox_offset) || 0,
    HEADER_BYTES[header instanceof NIFTI1 ? 1 : 2] + 4,
  );
  const bytes = product(shape) * stored.bytes;
  checkSize(path, dataOffset + bytes, shape);
  if (dataOffset + bytes > size * (gzipped ? MAX_COMPRESSION : 1))
    throw damaged(
      path,
      FORMAT,
      `its ${size} bytes cannot hold the ${formatShape(shape)} values that it claims`,
    );

  const { scl_slope: slope, scl_inter } = header;
  const intercept = scl_inter || 0;
  const isScaled = Number.isFinite(slope) && slope !== 0 && (slope !== 1 || intercept !== 0);
  const unit = METRES[header.xyzt_units & NIFTI1.SPATIAL_UNITS_MASK];
  // The header's f32 would turn 1.2 into 1.2000000477.
  const spacing = axes.map(({ step }) => Number((step * (unit ?? 1e-3)).toPrecision(7)));
  const hasSpacing = axes.every(({ step, isSpace }) => isSpace && step > 0 && step < Infinity);
  return {
    shape,
    spacing: hasSpacing ? { metres: spacing, unitIsAssumed: unit === undefined } : undefined,
    integers: stored.integers && !isScaled,
    locationOf: cellLocation(path, shape),
    async *chunks() {
      const file = createReadStream(path, { highWaterMark: 2 ** 20 });
      // A failure reaches the reader of the last stream.
      const stream = gzipped ? pipeline(file, createGunzip({ chunkSize: 2 ** 18 }), () => {}) : file;
      try {
        for await (const values of decodeStream(stream, {
          shape,
          stored,
          bigEndian: !header.littleEndian,
          dataOffset,
        })) {
          yield isScaled
            ? new Float64Array(values.length).map((_, index) => slope * Number(values[index]) + intercept)
            : values;
        }
      } catch (error) {
        throw damaged(path, FORMAT, messageOf(error));
      }
    },
  };
}
