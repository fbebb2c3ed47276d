import { join } from 'node:path';
import type { PausedRun, RunResult, Volume } from '../index.js';
import type { ReadableCells } from '../io/cells.js';
import { makeFolder } from '../io/file.js';
import { fileNameOf } from '../io/file-names.js';
import { openNpy } from '../io/npy.js';
import { figureOf } from '../io/pictures/field.js';
import { save } from '../io/save.js';
import { MAX_VTK_AXES, vtkArraysOf, writeVti } from '../io/vtk.js';
import { printable } from '../system/format.js';
import { fieldInfo, fieldInfos } from '../volume/volume.js';
import type { Job } from './job.js';

export function fieldFile(folder: string, name: string): string {
  return join(folder, `${fileNameOf(name)}.npy`);
}

/** Writes a picture of each result, the results for ParaView, each receiver's records and the app's series. */
export async function writeViews(
  folder: string,
  job: Job,
  result: RunResult,
  cellsOf: (field: string) => ReadableCells,
): Promise<void> {
  const { volume } = job.stencil;
  const { writePicture } = await import('../io/pictures/picture.js');
  const { writeRecordsPicture, writeSeries } = await import('../io/pictures/series.js');
  for (const [name, traces] of Object.entries(result.records)) {
    const stem = join(folder, 'records', fileNameOf(name));
    await save(traces, `${stem}.npy`);
    if (traces.data.length > 0) writeRecordsPicture(`${stem}.png`, traces, name);
  }
  for (const series of job.series?.(result) ?? []) {
    makeFolder(join(folder, 'series'));
    writeSeries(join(folder, 'series', fileNameOf(series.name.replaceAll(' ', '-'))), series);
  }
  for (const shown of job.results) {
    const figure = figureOf(volume, shown, job);
    if (!figure) continue;
    const options = { ...figure.options, title: `${figure.options.title}, step ${volume.step}` };
    writePicture(join(folder, `${fileNameOf(shown.field)}.png`), figure.drawn(cellsOf(shown.field)), options);
  }
  const arrays = vtkArraysOf(
    volume,
    job.results.map(({ field }) => [field, cellsOf(field)]),
  );
  if (arrays.length > 0 && volume.shape.length <= MAX_VTK_AXES)
    writeVti(join(folder, 'result.vti'), arrays, job.spacing);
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
  return (name) => openNpy(fieldFile(folder, name), fieldInfo(volume, name).type);
}

/** A small picture of the main result, if standard output is a terminal with enough colours. */
export async function previewOf(job: Job): Promise<string | undefined> {
  const {
    stencil: { volume },
    results: [main],
  } = job;
  const colourDepth = process.stdout.isTTY ? process.stdout.getColorDepth() : 0;
  const figure = colourDepth >= 8 && main && figureOf(volume, { ...main, unit: printable(main.unit) }, job);
  if (!figure) return undefined;
  const { preview } = await import('../io/pictures/preview.js');
  const options = { ...figure.options, title: printable(figure.options.title) };
  return preview(figure.drawn(volume.fields[main.field]), options, {
    colourDepth,
    columns: process.stdout.columns || 80,
  });
}
