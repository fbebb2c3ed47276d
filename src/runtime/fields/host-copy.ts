/** Moving whole fields between volumes and the workers. `volumes` are a stencil's, by grid. */
import { gridsOf, type Program } from '../../stencil/program.js';
import { HaloclineError } from '../../system/errors.js';
import { formatShape, show } from '../../system/format.js';
import { boxOf, product } from '../../volume/box.js';
import { arrayTypes, type FieldArray, type FieldType } from '../../volume/field-type.js';
import { denseGrid } from '../../volume/grid.js';
import { isAllocated, type Volume } from '../../volume/volume.js';
import type { WorkerGroup } from '../workers/group.js';
import { storedBytes, type StoredField, storedFields } from './catalogue.js';

export function allocatedFields(program: Program, volumes: readonly Volume[]): StoredField[] {
  return storedFields(program).filter(({ grid, name }) => isAllocated(volumes[grid], name));
}

export function isArrayOf(type: FieldType, data: unknown): data is FieldArray {
  return ArrayBuffer.isView(data) && (data as FieldArray)[Symbol.toStringTag] === arrayTypes[type].name;
}

/** Users can give a field other `data`, so look before trusting it. */
function dataOf(volumes: readonly Volume[], { grid, name, type, shape }: StoredField): FieldArray {
  const { data } = volumes[grid].fields[name];
  if (isArrayOf(type, data) && data.length === product(shape)) return data;
  throw new HaloclineError(
    `The data of field ${show(name)} must be a ${arrayTypes[type].name} with a cell for each of ${formatShape(shape)}. Fill it with data.set(values).`,
  );
}

function componentsIn({ parts }: StoredField, data: FieldArray): { part: number; cells: FieldArray }[] {
  const length = data.length / parts.length;
  return parts.map((part, index) => ({ part, cells: data.subarray(index * length, (index + 1) * length) }));
}

export async function writeField(group: WorkerGroup, field: StoredField, data: FieldArray): Promise<void> {
  const box = boxOf(gridsOf(group.setup.program)[field.grid].shape);
  for (const { part, cells } of componentsIn(field, data)) {
    if (field.isSmall) await group.writeSmall(part, cells);
    else await group.write(part, box, denseGrid(cells, box), field.grid);
  }
}

/** Fills `data`, and gives it back. */
export async function readField(
  group: WorkerGroup,
  field: StoredField,
  data: FieldArray = new arrayTypes[field.type](product(field.shape)),
): Promise<FieldArray> {
  const box = boxOf(gridsOf(group.setup.program)[field.grid].shape);
  for (const { part, cells } of componentsIn(field, data)) {
    if (field.isSmall) cells.set(await group.readSmall(part));
    else await group.read(part, box, denseGrid(cells, box), field.grid);
  }
  return data;
}

/** Fields that were never used are zeros, as the tiles already are. */
export async function upload(group: WorkerGroup, volumes: readonly Volume[]): Promise<void> {
  for (const field of allocatedFields(group.setup.program, volumes))
    await writeField(group, field, dataOf(volumes, field));
}

/** Threads' data above this size goes straight into the volume: a second copy would cost more than the risk. */
const MAX_STAGED_BYTES = 2 ** 25;

/** A GPU can be lost half-way, so the volumes are only touched once all has arrived. */
export function downloadsInPlace({ setup }: WorkerGroup, fields: readonly StoredField[]): boolean {
  return (
    storedBytes(fields) > MAX_STAGED_BYTES &&
    !setup.devices.some(({ capabilities }) => capabilities.mayBeLost)
  );
}

export async function download(
  group: WorkerGroup,
  volumes: readonly Volume[],
  fields: readonly StoredField[],
): Promise<void> {
  const targets = fields.map((field) => dataOf(volumes, field));
  const isInPlace = downloadsInPlace(group, fields);
  const fetched: FieldArray[] = [];
  for (const [index, field] of fields.entries())
    fetched.push(await readField(group, field, isInPlace ? targets[index] : undefined));
  if (!isInPlace) targets.forEach((data, index) => data.set(fetched[index]));
}
