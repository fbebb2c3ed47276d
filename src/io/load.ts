import { createReadStream, existsSync } from 'node:fs';
import { HaloclineError } from '../system/errors.js';
import { formatShape, show } from '../system/format.js';
import { warn } from '../system/warnings.js';
import { type ArrayFile, decodeStream, npyArrayFile, store } from './array-file.js';
import { type Cells, isCells, withAnAxis } from './cells.js';
import { detectFormat, rawFileError } from './formats/detect.js';
import { readNpy, readNpyHeader } from './npy.js';
import { checkWritable } from './resident.js';
import { NotTextError, readText } from './text/decode.js';
import { parseGrid } from './text/grid.js';

/** The options of `load`. */
export interface LoadOptions {
  /** Told of a line that may not be what it was read as. The default is `process.emitWarning`. */
  readonly onWarning?: (message: string) => void;
}

/** `arrays.npz:name` is one array of an archive, unless a file has that very name. */
function splitPath(given: string): { path: string; array?: string } {
  const [, path, array] = (typeof given === 'string' && /^(.+?\.npz):(.+)$/is.exec(given)) || [];
  return path && !existsSync(given) ? { path, array } : { path: given };
}

function openNpy(path: string): ArrayFile {
  const header = readNpyHeader(path);
  return npyArrayFile(path, header, () =>
    decodeStream(createReadStream(path, { highWaterMark: 2 ** 20 }), header),
  );
}

function openText(path: string, start: Buffer): ArrayFile {
  try {
    return parseGrid({ path, text: readText(path) });
  } catch (error) {
    // Raw numbers can pass for text in one encoding or another, but not for tidy text.
    const isUntidy =
      start.some((byte) => byte > 0 && byte < 8) ||
      (/\.(raw|bin|img|vol|mat)$/i.test(path) && start.includes(0));
    throw error instanceof NotTextError || isUntidy ? rawFileError(path) : error;
  }
}

/** Reads as little of a file as gives its shape. */
export async function openArrayFile(given: string): Promise<ArrayFile> {
  const { path, array } = splitPath(given);
  const detected = detectFormat(path);
  switch (detected.format) {
    case 'npy':
      return openNpy(path);
    case 'npz':
      return (await import('./formats/npz.js')).openNpz(path, array);
    case 'nifti':
      return (await import('./formats/nifti.js')).openNifti(path, detected);
    case 'tiff':
      return (await import('./formats/tiff.js')).openTiff(path, detected.size);
    case 'png':
      return (await import('./formats/png.js')).openPng(path);
    case 'text':
      return openText(path, detected.start);
  }
}

/**
 * The shape of the array in any file that `load` reads.
 *
 * @example
 * const body = volume({ shape: await shapeOfFile('labels.nii.gz'), fields: { labels: 'u8' }, boundary: 'edge' });
 */
export async function shapeOfFile(path: string): Promise<number[]> {
  const { shape, isText } = await openArrayFile(path);
  // A single row or column of text has one axis, as in `numpy.loadtxt`.
  return isText && shape.includes(1) ? [shape[0] * shape[1]] : shape;
}

/** A single slice may be stored as a stack of one, and a scalar as one cell. */
const withoutLeadingOnes = (shape: readonly number[]) =>
  shape.filter((_, axis) => shape.slice(0, axis + 1).some((size) => size !== 1));

function checkShapeOfFile(path: string, found: readonly number[], wanted: readonly number[]): void {
  if (formatShape(withoutLeadingOnes(found)) === formatShape(withoutLeadingOnes(wanted))) return;
  const reversed = formatShape(found.toReversed()) === formatShape(wanted);
  throw new HaloclineError(
    `${path} has shape ${formatShape(found) || '()'}, but the field has shape ${formatShape(wanted) || '()'}. ` +
      (reversed ? 'Transpose the data or reverse the size: rows come first.' : 'Make the two the same.'),
  );
}

export function isScan(given: string): boolean {
  return detectFormat(splitPath(given).path).format === 'nifti';
}

/** Whether a file can be read by box. A .npy file of another shape is refused. */
export function isNpyOfShape(given: string, shape: readonly number[]): boolean {
  const { path } = splitPath(given);
  if (detectFormat(path).format !== 'npy') return false;
  const found = readNpyHeader(path).shape;
  checkShapeOfFile(path, found, shape);
  return path === given && found.length === shape.length;
}

/**
 * Fills a field from a file of its shape, converting to the field's type. The file may be .npy, .npz, NIfTI, TIFF,
 * PNG, or a grid of text such as CSV. A load that is refused leaves the field as it was.
 *
 * @example
 * await load(body.fields.labels, 'labels.nii.gz');
 * await load(body.fields.sar, 'results.npz:sar'); // one of several arrays
 */
export async function load(field: Cells, path: string, options: LoadOptions = {}): Promise<void> {
  if (!isCells(field)) {
    throw new HaloclineError(`load needs a field, as in load(plate.fields.u, path), but got ${show(field)}.`);
  }
  checkWritable(field);
  if (isNpyOfShape(path, field.shape)) return readNpy(path, field);
  const file = await openArrayFile(path);
  for (const message of file.warnings ?? []) warn(options, message);
  const isColumn = file.isText && field.shape.length === 1 && file.shape[1] === 1;
  checkShapeOfFile(path, isColumn ? [file.shape[0]] : file.shape, field.shape);
  await store(file, withAnAxis(field));
}
