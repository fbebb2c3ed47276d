import { join } from 'node:path';
import type { PausedRun, Volume } from '../index.js';
import type { Cells, ReadableCells } from '../io/cells.js';
import { fileNameOf } from '../io/file-names.js';
import { openNpy } from '../io/npy.js';
import { save, savePicture } from '../io/save.js';
import { MAX_VTK_AXES, type NamedCells, writeVti } from '../io/vtk.js';
import { printable } from '../system/format.js';
import { fieldInfos, fieldNumber } from '../volume/volume.js';
import type { Job } from './job.js';

export function fieldFile(folder: string, name: string): string {
  return join(folder, `${fileNameOf(name)}.npy`);
}

/** Writes a picture of each result, the results for ParaView, and each receiver's records. */
export async function writeViews(
  folder: string,
  job: Job,
  records: Readonly<Record<string, Cells>>,
  cellsOf: (field: string) => ReadableCells,
): Promise<void> {
  const {
    stencil: { volume },
    spacing,
    results,
  } = job;
  for (const [name, traces] of Object.entries(records)) {
    const stem = join(folder, 'records', fileNameOf(name));
    await save(traces, `${stem}.npy`);
    // Spacing that makes the picture square, however many steps there are to each position.
    const options = { title: `${name}, a row for each step`, spacing: traces.shape.map((size) => 1 / size) };
    if (traces.data.length > 0) await save(traces, `${stem}.png`, options);
  }
  for (const { field, unit } of results) {
    const options = { title: `${field}, step ${volume.step}`, unit, spacing };
    await savePicture(cellsOf(field), join(folder, `${fileNameOf(field)}.png`), options);
  }
  const arrays: NamedCells = results.map(({ field }) => [field, cellsOf(field)]);
  if (arrays.length > 0 && volume.shape.length <= MAX_VTK_AXES)
    writeVti(join(folder, 'result.vti'), arrays, spacing);
}

/** Writes `<field>.npy` for every field. */
export async function writeFields(folder: string, { stencil: { volume } }: Job): Promise<void> {
  for (const { name } of fieldInfos(volume)) await save(volume.fields[name], fieldFile(folder, name));
}

/** The same on MPI, where the ranks write their own parts. */
export async function saveFields(folder: string, volume: Volume, paused: PausedRun): Promise<void> {
  for (const { name } of fieldInfos(volume)) await paused.save(name, fieldFile(folder, name));
}

/** Gives each field from its file, in a folder that `saveFields` has filled. */
export function savedFields(folder: string, volume: Volume): (name: string) => ReadableCells {
  return (name) => openNpy(fieldFile(folder, name), fieldInfos(volume)[fieldNumber(volume, name)].type);
}

/** A small picture of the main result, if standard output is a terminal with enough colours. */
export async function previewOf({ stencil, spacing, results: [main] }: Job): Promise<string | undefined> {
  const colourDepth = process.stdout.isTTY ? process.stdout.getColorDepth() : 0;
  if (colourDepth < 8 || !main) return undefined;
  const { preview } = await import('../io/pictures/preview.js');
  const terminal = { colourDepth, columns: process.stdout.columns || 80 };
  return preview(
    stencil.volume.fields[main.field],
    { title: printable(main.field), unit: printable(main.unit), spacing },
    terminal,
  );
}
