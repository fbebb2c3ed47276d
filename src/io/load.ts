import { extname } from 'node:path';
import { HaloclineError } from '../system/errors.js';
import { formatShape, show } from '../system/format.js';
import { warn } from '../system/warnings.js';
import { isFloat } from '../volume/field-type.js';
import { type Cells, isCells, typeOf } from './cells.js';
import { withInputFile } from './file.js';
import { NPY_MAGIC } from './npy-header.js';
import { readNpy, readNpyHeader } from './npy.js';
import { type Raster, storeRaster } from './raster.js';
import { checkWritable } from './resident.js';
import { readText } from './text/decode.js';
import { parseGrid } from './text/grid.js';

const PNG_MAGIC = '\x89PNG';
const AS_PNG = 'Convert it to PNG';

/** Formats that users may well try, by their first bytes. */
const unreadable: [magic: string, what: string, remedy: string][] = [
  ['PK\x03\x04', 'a zip archive, such as .npz or .xlsx', 'Save one array as .npy, or one sheet as CSV'],
  ['\xd0\xcf\x11\xe0', 'an Office document', 'Save the sheet as CSV'],
  ['\x1f\x8b', 'compressed with gzip', 'Unpack it first'],
  ['\x89HDF', 'an HDF5 file', 'Save the array as .npy'],
  ['\xff\xd8\xff', 'a JPEG picture', AS_PNG],
  ['GIF8', 'a GIF picture', AS_PNG],
  ['II*\0', 'a TIFF picture', AS_PNG],
  ['MM\0*', 'a TIFF picture', AS_PNG],
];

/** Goes by the file's content. The extension only keeps a damaged binary file from being taken for text. */
function formatOf(path: string): 'npy' | 'png' | 'text' {
  const start = withInputFile(path, (file) => file.read(0, 8).toString('latin1'));
  if (start.startsWith(NPY_MAGIC)) return 'npy';
  if (start.startsWith(PNG_MAGIC)) return 'png';
  for (const [magic, what, remedy] of unreadable) {
    if (start.startsWith(magic))
      throw new HaloclineError(`${path} is ${what}, which cannot be read. ${remedy}.`);
  }
  const extension = extname(path).toLowerCase();
  return extension === '.npy' ? 'npy' : extension === '.png' ? 'png' : 'text';
}

function readGrid(path: string, onDoubt: (message: string) => void = () => {}): Raster {
  return parseGrid({ path, text: readText(path) }, onDoubt);
}

/** A single row or column of text has one axis, as in `numpy.loadtxt`. */
function shapeOfGrid({ shape: [rows, columns] }: Raster): number[] {
  return rows === 1 || columns === 1 ? [rows * columns] : [rows, columns];
}

/** The shape of the array in a .npy, PNG, CSV or whitespace-separated file. */
export async function shapeOfFile(path: string): Promise<number[]> {
  const format = formatOf(path);
  if (format === 'npy') return readNpyHeader(path).shape;
  return format === 'png' ? (await import('./png.js')).shapeOfPng(path) : shapeOfGrid(readGrid(path));
}

function checkShapeOfFile(path: string, found: readonly number[], wanted: readonly number[]): void {
  if (formatShape(found) === formatShape(wanted)) return;
  const reversed = formatShape(found.toReversed()) === formatShape(wanted);
  throw new HaloclineError(
    `${path} has shape ${formatShape(found) || '()'}, but the field has shape ${formatShape(wanted)}. ` +
      (reversed ? 'Transpose the data or reverse the size: rows come first.' : 'Make the two the same.'),
  );
}

/** Whether a file can be read by box. A .npy file of another shape is refused. */
export function isNpyOfShape(path: string, shape: readonly number[]): boolean {
  if (formatOf(path) !== 'npy') return false;
  checkShapeOfFile(path, readNpyHeader(path).shape, shape);
  return true;
}

export interface LoadOptions {
  /** Told of a line that may not be what it was read as. The default is `process.emitWarning`. */
  readonly onWarning?: (message: string) => void;
}

/** Fills a field from a .npy, PNG, CSV or whitespace-separated file of its shape, converting to the field's type. */
export async function load(field: Cells, path: string, options: LoadOptions = {}): Promise<void> {
  if (!isCells(field)) {
    throw new HaloclineError(`load needs a field, as in load(plate.fields.u, path), but got ${show(field)}.`);
  }
  checkWritable(field);
  if (formatOf(path) === 'text') {
    const grid = readGrid(path, (message) => warn(options, message));
    checkShapeOfFile(path, field.shape.length === 1 ? shapeOfGrid(grid) : grid.shape, field.shape);
    return storeRaster(grid, field);
  }
  if (isNpyOfShape(path, field.shape)) return readNpy(path, field);
  checkShapeOfFile(path, await shapeOfFile(path), field.shape);
  const { readPng } = await import('./png.js');
  storeRaster(readPng(path, !isFloat(typeOf(field.data))), field);
}
