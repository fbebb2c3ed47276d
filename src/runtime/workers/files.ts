/** A worker's own cells of a .npy file that holds the whole volume. */
import { open } from 'node:fs/promises';
import type { WriteOptions } from '../../io/file.js';
import { readNpyBox, writeNpyBox } from '../../io/npy.js';
import { bytesOf } from '../../volume/field-type.js';
import { boxInFile, type StoredField } from '../fields/catalogue.js';
import type { ResidentGrid } from './resident-grid.js';

export interface FieldFile extends WriteOptions {
  readonly field: StoredField;
  readonly path: string;
}

export async function loadOwnCells(grid: ResidentGrid, { field, path }: FieldFile): Promise<void> {
  for (const [component, slot] of field.parts.entries()) {
    for await (const { tile, box, cells } of grid.ownSlabs(slot)) {
      readNpyBox(path, boxInFile(field, component, box), cells);
      await grid.write(tile, slot, box, bytesOf(cells));
    }
  }
}

export async function saveOwnCells(grid: ResidentGrid, { field, path, fsync }: FieldFile): Promise<void> {
  for (const [component, slot] of field.parts.entries()) {
    for await (const { box, cells } of grid.ownCells(slot))
      writeNpyBox(path, boxInFile(field, component, box), cells);
  }
  if (!fsync) return;
  // Each host has to empty its own cache.
  const file = await open(path, 'r+');
  await file.sync().finally(() => file.close());
}
