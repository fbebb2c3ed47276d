/** The outermost volume's resident fields, as users name them and hand them over. */
import ndarray, { type NdArray } from 'ndarray';
import { prepareFile } from '../../io/file.js';
import { HaloclineError } from '../../system/errors.js';
import { formatShape, show } from '../../system/format.js';
import { boxOf, product } from '../../volume/box.js';
import { arrayTypes, type FieldArray } from '../../volume/field-type.js';
import { copyBox, denseGrid } from '../../volume/grid.js';
import type { StoredField } from './catalogue.js';
import { isArrayOf } from './host-copy.js';
import type { ResidentFields } from './resident-fields.js';

/** An ndarray of a field's shape, or all its cells in row-major order, or for a scalar its value. */
export type GivenCells = number | ArrayLike<number> | NdArray<FieldArray | number[]>;

function refuseCells({ name, shape }: StoredField, found: string): never {
  const wanted = shape.length > 0 ? `${formatShape(shape)} cells, ${product(shape)} in all` : 'one value';
  throw new HaloclineError(`To write ${show(name)} takes ${wanted}, but got ${found}.`);
}

/** A dense copy, so that the caller may change its data while the call waits its turn. */
export function copyOfCells(field: StoredField, given: GivenCells): FieldArray {
  const { type, shape } = field;
  if (typeof given === 'number' && shape.length === 0) return arrayTypes[type].of(given);
  if (typeof given !== 'object' || given === null) return refuseCells(field, show(given));
  if (!('stride' in given)) {
    if (given.length === product(shape)) return new arrayTypes[type](given);
    return refuseCells(field, given.length === undefined ? show(given) : `${given.length} values`);
  }
  if (`${given.shape}` !== `${shape}`) refuseCells(field, `an ndarray of ${formatShape(given.shape)}`);
  if (shape.length === 0) return arrayTypes[type].of(given.get());
  const [data, box] = [new arrayTypes[type](product(shape)), boxOf(shape)];
  const cells = isArrayOf(type, given.data) ? given.data : new arrayTypes[type](given.data);
  copyBox({ data: cells, origin: given.offset, strides: given.stride }, denseGrid(data, box), box);
  return data;
}

/** A copy of a field as of now. */
export async function readByName(fields: ResidentFields, name: string): Promise<NdArray<FieldArray>> {
  const number = fields.numberOf(name);
  return ndarray(await fields.read(number), [...fields.all[number].shape]);
}

/** On MPI each rank reads its own part of a .npy file. Other formats can only be read whole. */
export async function loadByName(fields: ResidentFields, name: string, path: string): Promise<void> {
  const number = fields.numberOf(name);
  const { type, shape } = fields.all[number];
  const { isNpyOfShape, load } = await import('../../io/load.js');
  if (fields.areOnMpi && isNpyOfShape(path, shape)) return fields.load(number, path);
  const data = new arrayTypes[type](product(shape));
  await load({ data, shape }, path);
  await fields.write(number, data);
}

export async function saveByName(fields: ResidentFields, name: string, path: string): Promise<void> {
  const number = fields.numberOf(name);
  if (typeof path !== 'string' || !/\.npy$/i.test(path))
    throw new HaloclineError(
      `A session saves only .npy files, but the path is ${show(path)}. For other formats, use save(await session.read(field), path).`,
    );
  prepareFile(path);
  await fields.save(number, path);
}
