/** A worker's own cells of a .npy file that holds the whole volume. */
import { open } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import type { Tiling } from '../../halo/tiling.js';
import type { WriteOptions } from '../../io/file.js';
import { readNpyBox, writeNpyBox } from '../../io/npy.js';
import { cellsIn, slabs } from '../../volume/box.js';
import { arrayTypes, bytesOf } from '../../volume/field-type.js';
import type { WorkerState } from './state.js';

export interface FieldFile extends WriteOptions {
  readonly field: number;
  readonly path: string;
}

const SLAB_CELLS = 2 ** 19;

async function* ownSlabs({ tiles, program, buffers }: WorkerState, tiling: Tiling, field: number) {
  const memory = new arrayTypes[program.slots[field]](SLAB_CELLS);
  for (const [number, tile] of tiles) {
    for (const box of slabs(tiling.boxes[number], SLAB_CELLS)) {
      yield { tile, part: { buffer: buffers[field], box }, cells: memory.subarray(0, cellsIn(box)) };
      // The caller takes a worker that does not answer for a frozen one.
      await setImmediate();
    }
  }
}

export async function loadOwnCells(
  state: WorkerState,
  tiling: Tiling,
  { field, path }: FieldFile,
): Promise<void> {
  for await (const { tile, part, cells } of ownSlabs(state, tiling, field)) {
    readNpyBox(path, part.box, cells);
    await tile.write([part], bytesOf(cells));
  }
}

export async function saveOwnCells(
  state: WorkerState,
  tiling: Tiling,
  { field, path, fsync }: FieldFile,
): Promise<void> {
  for await (const { tile, part, cells } of ownSlabs(state, tiling, field)) {
    await tile.read([part], bytesOf(cells));
    writeNpyBox(path, part.box, cells);
  }
  if (!fsync) return;
  // Each host has to empty its own cache.
  const file = await open(path, 'r+');
  await file.sync().finally(() => file.close());
}
