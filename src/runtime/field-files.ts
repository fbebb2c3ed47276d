/** Moving a field between the tiles and a .npy file, a slab at a time, so that no process holds the whole of it. */
import { randomUUID } from 'node:crypto';
import { renameSync, rmSync, statfsSync } from 'node:fs';
import { resolve } from 'node:path';
import { explainingFailure, writeInPlace, type WriteOptions } from '../io/file.js';
import { createNpy, readNpyBox, writeNpyBox } from '../io/npy.js';
import { codeOf, HaloclineError, messageOf } from '../system/errors.js';
import { type Box, boxOf, cellsIn, product, slabs } from '../volume/box.js';
import { arrayTypes, bytesPerCell, type FieldArray } from '../volume/field-type.js';
import { denseGrid } from '../volume/grid.js';
import { isOnMpi } from './setup.js';
import type { WorkerGroup } from './workers/group.js';

const SLAB_BYTES = 2 ** 23;
/** An NFS client may write back whole pages, and so undo what another host wrote to the same page. */
const NFS = 0x6969;

/** Each slab of a field, with memory for its cells that the next one reuses. */
function* slabsOf({ setup }: WorkerGroup, field: number): Generator<{ box: Box; cells: FieldArray }> {
  const { shape, slots } = setup.program;
  const buffer = new arrayTypes[slots[field]](
    Math.min(product(shape), SLAB_BYTES / bytesPerCell(slots[field])),
  );
  for (const box of slabs(boxOf(shape), buffer.length))
    yield { box, cells: buffer.subarray(0, cellsIn(box)) };
}

/** Rank 0 has just seen the file, so a rank that does not is on a host with other folders. */
function explainMissing(error: unknown): never {
  if (codeOf(error) !== 'ENOENT') throw error;
  throw new HaloclineError(`${messageOf(error)} On MPI it must be in a folder that all hosts share.`);
}

/** The file must have the volume's shape. If no step writes the field, a `constants` round must follow. */
export async function readFieldFile(group: WorkerGroup, field: number, path: string): Promise<void> {
  if (isOnMpi(group.setup))
    return group.askEach('load', { field, path: resolve(path) }).catch(explainMissing);
  for (const { box, cells } of slabsOf(group, field)) {
    readNpyBox(path, box, cells);
    await group.write(field, box, denseGrid(cells, box));
  }
}

/** The file is only whole once this resolves. */
export async function writeFieldFile(
  group: WorkerGroup,
  field: number,
  path: string,
  options: WriteOptions = {},
): Promise<void> {
  const { shape, slots } = group.setup.program;
  createNpy(path, shape, slots[field]);
  if (isOnMpi(group.setup) && statfsSync(path).type !== NFS) {
    await group.askEach('save', { field, path: resolve(path), ...options }).catch(explainMissing);
  } else {
    for (const { box, cells } of slabsOf(group, field)) {
      await group.read(field, box, denseGrid(cells, box));
      writeNpyBox(path, box, cells);
    }
  }
  writeInPlace(path, () => undefined, options);
}

/** `path` keeps what it held until the new file is whole. */
export async function replaceFieldFile(group: WorkerGroup, field: number, path: string): Promise<void> {
  const temporary = `${path}.${randomUUID()}.tmp`;
  try {
    await writeFieldFile(group, field, temporary);
    explainingFailure('write', path, () => renameSync(temporary, path));
  } finally {
    rmSync(temporary, { force: true });
  }
}
