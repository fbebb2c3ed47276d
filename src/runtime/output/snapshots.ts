/** Fields written as a series while a run goes on: the option `snapshots`, and the command's `--frames`. */
import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { dirname, extname, join } from 'node:path';
import type { ReadableCells } from '../../io/cells.js';
import { prepareFile } from '../../io/file.js';
import { fileNameOf } from '../../io/file-names.js';
import { openNpy } from '../../io/npy.js';
import { npySeries, type FieldSeries, vtkSeries } from '../../io/series.js';
import { figureOf, type Geometry } from '../../io/pictures/field.js';
import { focusOf } from '../../io/pictures/focus.js';
import { MAX_VTK_AXES } from '../../io/vtk.js';
import { fieldUses } from '../../stencil/field-uses.js';
import type { Stencil } from '../../stencil/stencil.js';
import { codeOf, HaloclineError } from '../../system/errors.js';
import { fieldInfo, fieldInfos, fieldNumber, type Volume } from '../../volume/volume.js';
import type { PausedRun, SnapshotOptions } from '../run-contract.js';

/** What a series is made of, and where it goes. */
export interface SnapshotTarget {
  /** A .pvd or .npy file's path, or else a folder's. Only a folder gets pictures. */
  readonly path: string;
  readonly fields: readonly { readonly field: string; readonly unit: string }[];
  readonly geometry: Geometry;
  /** The folder for animations, if not `path`. */
  readonly animations?: string;
}

/** What the option asks for. The default fields are those that steps write. */
export function targetOf(stencil: Stencil, { path, fields }: SnapshotOptions): SnapshotTarget {
  const { volume } = stencil;
  const names = fields ?? fieldsToShow(stencil);
  return {
    path,
    fields: names.map((field) => ({ field, unit: '' })),
    geometry: { spacing: volume.shape.map(() => 1) },
  };
}

/** The fields that steps write, or all if there are none. */
export function fieldsToShow(stencil: Stencil): string[] {
  const names = fieldInfos(stencil.volume).map(({ name }) => name);
  const { stepped } = fieldUses(stencil);
  return stepped.size > 0 ? names.filter((name) => stepped.has(name)) : names;
}

export class Snapshots {
  private readonly series: FieldSeries;
  private readonly folder: string;
  private readonly hasPictures: boolean;
  private hasBegun = false;
  private lastStep = -1;

  /** Refuses now what could not be written later. With `mpi` no process holds a whole field. */
  constructor(
    private readonly volume: Volume,
    private readonly target: SnapshotTarget,
    private readonly run: { mpi?: boolean; checkpoint?: unknown; signal?: AbortSignal },
  ) {
    const { path, fields, geometry } = target;
    for (const { field } of fields) fieldNumber(volume, field);
    const fitsVtk = volume.shape.length <= MAX_VTK_AXES;
    const extension = extname(path).toLowerCase();
    if (extension === '.pvd' && !fitsVtk)
      throw new HaloclineError(
        `Cannot write ${path}: VTK holds up to ${MAX_VTK_AXES} axes. End the name with .npy.`,
      );
    this.hasPictures = extension !== '.pvd' && extension !== '.npy';
    const file = this.hasPictures ? join(path, fitsVtk ? 'series.pvd' : 'series.npy') : path;
    prepareFile(file);
    this.folder = dirname(file);
    this.series = /\.pvd$/i.test(file) ? vtkSeries(file, volume, geometry.spacing) : npySeries(file, volume);
  }

  async onPause(paused: PausedRun): Promise<void> {
    const { reason, step } = paused;
    if (reason === 'start') {
      // A run from the start must not add to the series of an earlier one. A resumed run should.
      if (step === 0) this.series.clear();
      this.hasBegun = true;
      return;
    }
    // Where a run was stopped is not its end if it can be resumed.
    const isInterrupted = reason === 'end' && this.run.signal?.aborted && this.run.checkpoint;
    if (step === this.lastStep || isInterrupted) return;
    this.lastStep = step;
    await this.add(paused);
  }

  private async add(paused: PausedRun): Promise<void> {
    const temporary: string[] = [];
    const cellsOf = async (field: string): Promise<ReadableCells> => {
      if (!this.run.mpi) return paused.read(field);
      const path = join(this.folder, `.${randomUUID()}.npy`);
      temporary.push(path);
      await paused.save(field, path);
      return openNpy(path, this.typeOf(field));
    };
    try {
      const arrays: [string, ReadableCells][] = [];
      for (const { field } of this.target.fields) arrays.push([field, await cellsOf(field)]);
      if (arrays.length > 0) this.series.add(paused.step, arrays);
    } finally {
      for (const path of temporary) rmSync(path, { force: true });
    }
  }

  /** Draws every frame of the series, an earlier run's too. They share one scale, which is known only now. */
  async finish(): Promise<void> {
    if (!this.hasPictures || !this.hasBegun) return;
    const { fields, geometry, animations = this.folder } = this.target;
    const { Animation } = await import('../../io/pictures/animation.js');
    for (const shown of fields) {
      const figure = figureOf(this.volume, shown, geometry);
      const frames = this.series.steps().flatMap((step) => {
        const cells = this.frameAt(step, shown.field);
        return figure && cells ? [{ step, cells: figure.drawn(cells) }] : [];
      });
      if (!figure || frames.length === 0) continue;
      // Every frame is cut where the last one has most to show.
      const through = figure.options.through ?? focusOf(frames.at(-1)!.cells);
      const name = fileNameOf(shown.field);
      const animation = new Animation(join(this.folder, name), { ...figure.options, through });
      for (const { step, cells } of frames) animation.add(step, cells);
      animation.finish(join(animations, `${name}.gif`));
    }
  }

  /** Nothing if the user has deleted the frame, or it is left from a run of other fields. */
  private frameAt(step: number, field: string): ReadableCells | undefined {
    try {
      return this.series.open(step, field);
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined;
      throw error;
    }
  }

  private typeOf(field: string) {
    return fieldInfo(this.volume, field).type;
  }
}
