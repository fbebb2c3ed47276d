import { type App, appNames, loadApp, type ReadySimulation, setUp } from '../../apps/index.js';
import { fileReaders } from '../io/summary.js';
import { isStencil, type Stencil } from '../stencil/stencil.js';
import { HaloclineError } from '../system/errors.js';
import { fieldNumber } from '../volume/volume.js';
import type { JobOptions } from './options.js';
import { stencilJob } from './stencil-job.js';
import { loadUserFile } from './user-file.js';

/** A stencil with all that the command line needs to run it and to show its result. */
export interface Job extends ReadySimulation {
  readonly name: string;
  /** Values that replace the stencil's own params. */
  readonly params?: Readonly<Record<string, number>>;
}

export function loadTarget(target: string): Promise<App | Stencil> {
  return appNames.includes(target) ? loadApp(target) : loadUserFile(target);
}

/** Turns `<app | file>`, `--size`, `--set` and `--in` into a job. No field is allocated until the run. */
export async function openJob(target: string, options: JobOptions): Promise<Job> {
  const found = await loadTarget(target);
  if (isStencil(found)) return { ...stencilJob(found, target, options), name: target };
  const request = { size: options.size, set: options.set, inputs: options.in };
  const simulation = await setUp(found, request, fileReaders);
  const { stencil, spacing, results, report, files } = simulation;
  // A user's app is not type-checked on the way in, and a slip should not show only after the run.
  if (
    !isStencil(stencil) ||
    !Array.isArray(spacing) ||
    !Array.isArray(results) ||
    typeof report !== 'function'
  ) {
    throw new HaloclineError(`build in ${target} must return { stencil, spacing, results, report }.`);
  }
  for (const name of [...Object.keys(files), ...results.map(({ field }) => field)])
    fieldNumber(stencil.volume, name);
  return {
    ...simulation,
    name: found.name,
    earlier: appNames.includes(target) ? simulation.earlier : undefined,
  };
}
