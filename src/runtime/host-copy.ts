import { fieldsChangedBy, steppedFields } from '../halo/reach.js';
import type { Program } from '../stencil/program.js';
import { HaloclineError } from '../system/errors.js';
import { formatShape, show } from '../system/format.js';
import { boxOf, product } from '../volume/box.js';
import { arrayTypes, type FieldArray, type FieldType } from '../volume/field-type.js';
import { denseGrid, type Grid } from '../volume/grid.js';
import { isAllocated, type Volume } from '../volume/volume.js';
import { fieldBytes } from './fit.js';
import type { SavedState } from './resilience/recovery/supervisor.js';
import type { WorkerGroup } from './workers/group.js';

/** Moving whole fields between a volume and its tiles. */

/** The fields that differ from the volume's after a run that starts at `step`. */
export function fieldsChangedFrom(program: Program, step: number): number[] {
  return [
    ...new Set([
      ...steppedFields(program),
      ...(step === 0 ? fieldsChangedBy(program, program.sequences.init) : []),
    ]),
  ];
}

export function allocatedFields(program: Program, volume: Volume): number[] {
  return [...program.fields.keys()].filter((field) => isAllocated(volume, program.fields[field].name));
}

/** Users can give a field other `data`, so look before trusting it. */
function gridOf({ shape, fields }: Program, volume: Volume, field: number): Grid {
  const { name, type } = fields[field];
  const { data } = volume.fields[name];
  if (isArrayOf(type, data) && data.length === product(shape)) return denseGrid(data, boxOf(shape));
  throw new HaloclineError(
    `The data of field ${show(name)} must be a ${arrayTypes[type].name} with a cell for each of ${formatShape(shape)}. Fill it with data.set(values).`,
  );
}

export function isArrayOf(type: FieldType, data: unknown): data is FieldArray {
  return ArrayBuffer.isView(data) && (data as FieldArray)[Symbol.toStringTag] === arrayTypes[type].name;
}

/** Fields that were never used are zeros, as the tiles already are. */
export async function upload(group: WorkerGroup, volume: Volume): Promise<void> {
  const { program } = group.setup;
  for (const field of allocatedFields(program, volume))
    await group.write(field, boxOf(program.shape), gridOf(program, volume, field));
}

export async function fetchField(group: WorkerGroup, field: number): Promise<FieldArray> {
  const { shape, slots } = group.setup.program;
  const data = new arrayTypes[slots[field]](product(shape));
  await group.read(field, boxOf(shape), denseGrid(data, boxOf(shape)));
  return data;
}

/** Threads' data above this size goes straight into the volume: a second copy would cost more than the risk. */
const MAX_STAGED_BYTES = 2 ** 25;

/** A GPU can be lost half-way, so the volume is only touched once all has arrived. `onTouch` is told when it is. */
export async function download(
  group: WorkerGroup,
  volume: Volume,
  fields: readonly number[],
  onTouch: () => void,
): Promise<void> {
  const { program, devices } = group.setup;
  const grids = fields.map((field) => gridOf(program, volume, field));
  if (devices.every(({ kind }) => kind === 'cpu') && fieldBytes(program, fields) > MAX_STAGED_BYTES) {
    onTouch();
    for (const [place, field] of fields.entries())
      await group.read(field, boxOf(program.shape), grids[place]);
    return;
  }
  const fetched: FieldArray[] = [];
  for (const field of fields) fetched.push(await fetchField(group, field));
  grids.forEach(({ data }, place) => data.set(fetched[place]));
}

export function stateOfVolume(volume: Volume): SavedState {
  return { step: volume.step, load: (group) => upload(group, volume) };
}
