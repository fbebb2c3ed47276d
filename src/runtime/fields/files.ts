/** Moving a field between the tiles and a .npy file, a slab at a time, so that no process holds the whole of it. */
import { randomUUID } from 'node:crypto';
import { renameSync, rmSync, statfsSync } from 'node:fs';
import { resolve } from 'node:path';
import { explainingFailure, writeInPlace, type WriteOptions } from '../../io/file.js';
import { createNpy, readNpy, readNpyBox, writeNpy, writeNpyBox } from '../../io/npy.js';
import { gridsOf } from '../../stencil/program.js';
import { codeOf, HaloclineError, messageOf } from '../../system/errors.js';
import { boxOf, cellsIn, product, slabs } from '../../volume/box.js';
import { arrayTypes, bytesPerCell } from '../../volume/field-type.js';
import { denseGrid } from '../../volume/grid.js';
import { isOnMpi } from '../setup.js';
import type { WorkerGroup } from '../workers/group.js';
import { boxInFile, type StoredField, storedFields } from './catalogue.js';
import { readField, writeField } from './host-copy.js';

const SLAB_BYTES = 2 ** 23;
/** An NFS client may write back whole pages, and so undo what another host wrote to the same page. */
const NFS = 0x6969;

/** Each slab of each component of a field, with memory for its cells that the next one reuses. */
function* slabsOf({ setup }: WorkerGroup, field: StoredField) {
  const { shape } = gridsOf(setup.program)[field.grid];
  const buffer = new arrayTypes[field.type](Math.min(product(shape), SLAB_BYTES / bytesPerCell(field.type)));
  for (const [component, part] of field.parts.entries()) {
    for (const box of slabs(boxOf(shape), buffer.length))
      yield { part, box, inFile: boxInFile(field, component, box), cells: buffer.subarray(0, cellsIn(box)) };
  }
}

/** Rank 0 has just seen the file, so a rank that does not is on a host with other folders. */
function explainMissing(error: unknown): never {
  if (codeOf(error) !== 'ENOENT') throw error;
  throw new HaloclineError(`${messageOf(error)} On MPI it must be in a folder that all hosts share.`);
}

/** `number` is an index in `storedFields`. The file must have the shape of that field's ndarray. */
export async function readFieldFile(group: WorkerGroup, number: number, path: string): Promise<void> {
  const field = storedFields(group.setup.program)[number];
  if (field.isSmall) {
    const data = new arrayTypes[field.type](product(field.shape));
    readNpy(path, { data, shape: field.shape });
    return writeField(group, field, data);
  }
  if (isOnMpi(group.setup)) return group.loadOwnCells({ field, path: resolve(path) }).catch(explainMissing);
  for (const { part, box, inFile, cells } of slabsOf(group, field)) {
    readNpyBox(path, inFile, cells);
    await group.write(part, box, denseGrid(cells, box), field.grid);
  }
}

/** The file is only whole once this resolves. */
export async function writeFieldFile(
  group: WorkerGroup,
  number: number,
  path: string,
  options: WriteOptions = {},
): Promise<void> {
  const field = storedFields(group.setup.program)[number];
  if (field.isSmall)
    return writeNpy(path, { data: await readField(group, field), shape: field.shape }, options);
  createNpy(path, field.shape, field.type);
  if (isOnMpi(group.setup) && statfsSync(path).type !== NFS) {
    await group.saveOwnCells({ field, path: resolve(path), ...options }).catch(explainMissing);
  } else {
    for (const { part, box, inFile, cells } of slabsOf(group, field)) {
      await group.read(part, box, denseGrid(cells, box), field.grid);
      writeNpyBox(path, inFile, cells);
    }
  }
  writeInPlace(path, () => undefined, options);
}

/** `path` keeps what it held until the new file is whole. */
export async function replaceFieldFile(group: WorkerGroup, number: number, path: string): Promise<void> {
  const temporary = `${path}.${randomUUID()}.tmp`;
  try {
    await writeFieldFile(group, number, temporary);
    explainingFailure('write', path, () => renameSync(temporary, path));
  } finally {
    rmSync(temporary, { force: true });
  }
}
