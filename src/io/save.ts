import { basename, dirname, extname } from 'node:path';
import { HaloclineError } from '../system/errors.js';
import { choices, formatShape, show } from '../system/format.js';
import { fieldInfo, fieldInfos, ownerOf, type Volume } from '../volume/volume.js';
import { type Cells, isCells } from './cells.js';
import { explainingFailure, makeFolder } from './file.js';
import { writeNpy } from './npy.js';
import { fetchCurrent } from './resident.js';
import { byComponent, addToSeries, type NamedCells, vtkArraysOf, writeVti } from './vtk.js';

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

/** The one array that a .npy file or a picture holds, and its name. */
function singleArrayOf(source: Cells | Volume, path: string): [name: string, cells: Cells] {
  if (isCells(source)) return [basename(path, extname(path)), source];
  const names = fieldInfos(source).map(({ name }) => name);
  if (names.length === 1) return [names[0], source.fields[names[0]]];
  throw new HaloclineError(
    `Cannot write ${path}: a ${extname(path).toLowerCase()} file holds one field. Save ${choices(names)} from the volume's fields.`,
  );
}

/** How many components a field's own ndarray has. Any other array has only axes. */
function componentsOf(cells: Cells): number | undefined {
  const owner = ownerOf(cells);
  return owner && fieldInfo(owner.volume, owner.name).components;
}

function vtkArrays(source: Cells | Volume, path: string): NamedCells {
  if (!isCells(source)) {
    const arrays = vtkArraysOf(source, Object.entries(source.fields));
    if (arrays.length > 0) return arrays;
    throw new HaloclineError(`Cannot write ${path}: no field has all the volume's axes. Save each as .npy.`);
  }
  return byComponent(basename(path, extname(path)), source, componentsOf(source));
}

async function savePicture(name: string, cells: Cells, path: string, options: SaveOptions): Promise<void> {
  const { writePicture } = await import('./pictures/picture.js');
  const { axisNamesOf, magnitudeOf } = await import('./pictures/field.js');
  const hasComponents = componentsOf(cells) !== undefined;
  const drawn = hasComponents ? magnitudeOf(cells) : cells;
  const { shape } = drawn;
  const { through, lengthUnit, title = hasComponents ? `|${name}|` : name, unit = '' } = options;
  const isInside = (index: number, axis: number) =>
    Number.isInteger(index) && index >= 0 && index < shape[axis];
  if (
    through !== undefined &&
    !(Array.isArray(through) && through.length === shape.length && through.every(isInside))
  )
    throw new HaloclineError(
      `through is ${show(through)}. Give the index of a cell of ${formatShape(shape)}.`,
    );
  const owner = ownerOf(cells);
  const axisNames = owner && axisNamesOf(owner.volume, owner.name);
  writePicture(path, drawn, {
    through,
    lengthUnit,
    title,
    unit,
    axisNames,
    spacing: spacingOf(options, shape),
  });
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
  if (!isCells(source) && !source?.fields) {
    throw new HaloclineError(
      `save needs a volume, or an ndarray of f32, f64, i32 or u8 such as a field, but got ${show(source)}.`,
    );
  }
  if (extension === '.pvd' && isCells(source))
    throw new HaloclineError(`Cannot write ${path}: a series needs a whole volume.`);
  // With nothing to fetch, the cells are written before the caller can change them.
  const fetching = fetchCurrent(source);
  if (fetching) await fetching;

  if (extension === '.npy' || extension === '.png') {
    const [name, cells] = singleArrayOf(source, path);
    makeFolder(dirname(path));
    return extension === '.npy' ? writeNpy(path, cells) : savePicture(name, cells, path, options);
  }
  const arrays = vtkArrays(source, path);
  const spacing = spacingOf(options, arrays[0][1].shape);
  makeFolder(dirname(path));
  if (extension === '.vti') writeVti(path, arrays, spacing);
  else addToSeries(path, (source as Volume).step, arrays, spacing);
}
