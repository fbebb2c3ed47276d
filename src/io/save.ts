import { basename, dirname, extname } from 'node:path';
import { HaloclineError } from '../system/errors.js';
import { choices, formatShape, show } from '../system/format.js';
import { fieldInfos, type Volume } from '../volume/volume.js';
import { type Cells, isCells, type ReadableCells } from './cells.js';
import { explainingFailure, makeFolder } from './file.js';
import { writeNpy } from './npy.js';
import { fetchCurrent } from './resident.js';
import { addToSeries, writeVti } from './vtk.js';

const EXTENSIONS = ['.npy', '.png', '.vti', '.pvd'];

/** The options of `save`. */
export interface SaveOptions {
  /** The distance between cells, on every axis or on each, for VTK and for a picture's axes. The default is 1. */
  readonly spacing?: number | readonly number[];
  /** The unit of `spacing`, for a picture's axes. Metres are shown as mm or km where that reads better. By default the axes count cells. */
  readonly lengthUnit?: string;
  /** The index of a cell through which a picture's slices pass. By default they pass through the middle, or the peak if the middle misses it. */
  readonly through?: readonly number[];
  /** A picture's heading. The default is the file's name. */
  readonly title?: string;
  /** The label of a picture's scale. The default is none. */
  readonly unit?: string;
}

function spacingOf({ spacing = 1 }: SaveOptions, shape: readonly number[]): readonly number[] {
  const list = typeof spacing === 'number' ? shape.map(() => spacing) : spacing;
  const valid = Array.isArray(list) && list.every((step) => Number.isFinite(step) && step > 0);
  if (valid && list.length === shape.length) return list;
  throw new HaloclineError(
    `spacing is ${show(spacing)}. Give a positive number, or one for each axis of ${formatShape(shape)}.`,
  );
}

function arraysOf(source: Cells | Volume, path: string, extension: string): [name: string, cells: Cells][] {
  if (isCells(source)) {
    if (extension === '.pvd')
      throw new HaloclineError(`Cannot write ${path}: a series needs a whole volume.`);
    return [[basename(path, extname(path)), source]];
  }
  if (!source?.fields) {
    throw new HaloclineError(
      `save needs a volume, or an ndarray of f32, f64, i32 or u8 such as a field, but got ${show(source)}.`,
    );
  }
  const names = fieldInfos(source).map(({ name }) => name);
  if (names.length > 1 && (extension === '.npy' || extension === '.png')) {
    throw new HaloclineError(
      `Cannot write ${path}: a ${extension} file holds one field. Save ${choices(names)} from the volume's fields.`,
    );
  }
  return names.map((name) => [name, source.fields[name]]);
}

/**
 * Writes a field, a volume or any ndarray, in the format that the extension names: `.npy`, `.png` (a picture with
 * a scale), `.vti`, or `.pvd` (which adds the volume's current step to a series).
 *
 * @example
 * await save(plate.fields.u, 'out/u.png', { unit: '°C', spacing: 0.001, lengthUnit: 'm' });
 */
export async function save(source: Cells | Volume, path: string, options: SaveOptions = {}): Promise<void> {
  const extension = explainingFailure('write', path, () => extname(path).toLowerCase());
  if (!EXTENSIONS.includes(extension)) {
    throw new HaloclineError(`Cannot write ${path}: end its name with ${choices(EXTENSIONS)}.`);
  }
  const arrays = arraysOf(source, path, extension);
  const [[name, cells]] = arrays;
  const spacing = spacingOf(options, cells.shape);
  makeFolder(dirname(path));
  // With nothing to fetch, the cells are written before the caller can change them.
  const fetching = fetchCurrent(source);
  if (fetching) await fetching;
  if (extension === '.npy') return writeNpy(path, cells);
  if (extension === '.vti') return writeVti(path, arrays, spacing);
  if (extension === '.pvd') return addToSeries(path, (source as Volume).step, arrays, spacing);
  await savePicture(cells, path, { ...options, title: options.title ?? name });
}

export async function savePicture(
  cells: ReadableCells,
  path: string,
  options: SaveOptions & { title: string },
): Promise<void> {
  const { through, lengthUnit } = options;
  const isInside = (index: number, axis: number) =>
    Number.isInteger(index) && index >= 0 && index < cells.shape[axis];
  if (
    through !== undefined &&
    !(Array.isArray(through) && through.length === cells.shape.length && through.every(isInside))
  )
    throw new HaloclineError(
      `through is ${show(through)}. Give the index of a cell of ${formatShape(cells.shape)}.`,
    );
  const { writePicture } = await import('./pictures/picture.js');
  writePicture(path, cells, {
    through,
    lengthUnit,
    title: options.title,
    unit: options.unit ?? '',
    spacing: spacingOf(options, cells.shape),
  });
}
