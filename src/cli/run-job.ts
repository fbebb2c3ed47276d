import { join } from 'node:path';
import { HaloclineError, type PausedRun, run } from '../index.js';
import { prepareFolder } from '../io/file.js';
import { resolveDevices } from '../runtime/devices.js';
import type { Snapshots } from '../runtime/output/snapshots.js';
import { compile } from '../stencil/compile.js';
import { product } from '../volume/box.js';
import { jobToResume, earlierPlan } from './earlier-forms.js';
import { type Energy, meterEnergy } from './energy.js';
import { counted } from './format.js';
import { type Job, openJob } from './job.js';
import type { JobOptions } from './options.js';
import { print, printJson, printStyled, warn } from './output.js';
import { planOf } from './plan-option.js';
import { ProgressBar } from './progress.js';
import { previewOf, savedFields, saveFields, writeFields, writeViews } from './results.js';
import { abortOnSignals } from './signals.js';
import { jsonOf, type Outcome, summaryOf } from './summary.js';

export interface RunFlags extends JobOptions {
  readonly devices?: string[];
  readonly steps?: number;
  readonly plan?: string;
  readonly tune?: boolean;
  readonly out?: string;
  readonly frames?: number;
  readonly checkpoint?: string;
  readonly checkpointEvery?: number;
  readonly resume?: boolean;
  readonly allowNonFinite?: boolean;
  readonly trace?: string;
  readonly json?: boolean;
  readonly help?: boolean;
}

/** What `--frames` writes: pictures and a series in `frames/`, and an animation of each result. */
async function openFrames(
  job: Job,
  { out, frames, mpi, checkpoint }: RunFlags,
  signal: AbortSignal,
): Promise<Snapshots | undefined> {
  if (!out || !frames) return undefined;
  const { Snapshots } = await import('../runtime/output/snapshots.js');
  const target = { path: join(out, 'frames'), animations: out, fields: job.results, geometry: job };
  return new Snapshots(job.stencil.volume, target, { mpi, checkpoint, signal });
}

async function simulate(job: Job, flags: RunFlags): Promise<Outcome> {
  const { stencil, every, until, params, check } = job;
  const { volume } = stencil;
  if (job.steps < volume.step) {
    throw new HaloclineError(
      `--steps is the total, and the volume has already done ${volume.step}. Ask for more.`,
    );
  }
  const { mpi, out, trace, checkpoint: dir, checkpointEvery, resume, frames: frameCount = 0 } = flags;
  const plan = flags.tune
    ? await (await import('./tune-job.js')).tunedPlan(job, flags)
    : ((await planOf(flags)) ?? (mpi ? undefined : await earlierPlan(job)));
  const signal = abortOnSignals();
  const frames = await openFrames(job, flags, signal);
  const bar = new ProgressBar(job.steps, product(volume.shape), until !== undefined);
  bar.update(volume.step, 0);
  let stopMeter = (): Energy[] => [];
  const onPause = async (paused: PausedRun): Promise<void> => {
    if (paused.reason === 'start' && paused.step === 0) check?.(await paused.values());
    await frames?.onPause(paused);
    // One host's meters say nothing of a whole MPI job.
    if (paused.reason === 'start' && !mpi)
      stopMeter = meterEnergy(await resolveDevices(compile(stencil), paused.plan));
    if (paused.reason === 'end' && mpi && out) await saveFields(out, volume, paused);
  };
  try {
    const result = await run(stencil, {
      ...{ plan, every, until, params, trace, mpi, signal, onPause },
      steps: job.steps - volume.step,
      inputs: job.files,
      pauses: Array.from({ length: frameCount }, (_, frame) =>
        Math.ceil(((frame + 1) * job.steps) / frameCount),
      ),
      checkpoint: dir === undefined ? undefined : { dir, every: checkpointEvery, resume },
      checkFinite: !flags.allowNonFinite,
      onProgress: ({ step, cellsPerSecond }) => bar.update(step, cellsPerSecond),
      onWarning: (message) => bar.warn(message),
    });
    const energy = stopMeter();
    return energy.length > 0 ? { ...result, energy } : result;
  } finally {
    bar.clear();
    // The frames up to a failure may show its cause.
    await frames?.finish();
  }
}

/** `halocline run`, from the flags to the files and the summary. */
export async function runJob(target: string, flags: RunFlags): Promise<void> {
  const { out, checkpoint, resume } = flags;
  let job = await openJob(target, flags);
  if (checkpoint && resume) job = await jobToResume(job, checkpoint);
  job = { ...job, steps: flags.steps ?? job.steps };
  job.warnings?.forEach(warn);
  if (out) prepareFolder(out);

  const result = await simulate(job, flags);
  if (out) {
    const { volume } = job.stencil;
    const cellsOf = flags.mpi ? savedFields(out, volume) : (name: string) => volume.fields[name];
    if (!flags.mpi) await writeFields(out, job);
    await writeViews(out, job, result, cellsOf);
  }

  const report = job.report(result);
  const [broken] = Object.entries(result.values).find(([, value]) => Number.isNaN(value)) ?? [];
  if (broken)
    warn(`${broken} is NaN. The run may have blown up: try a smaller time step, and check the input.`);
  if (job.until && job.advice && !result.converged && !result.aborted)
    warn(`${job.name} did not converge in ${counted(result.steps, 'step')}. ${job.advice}`);
  if (flags.json) return printJson(jsonOf(job, result, report));
  const preview = !flags.mpi && (await previewOf(job));
  if (preview) printStyled(`${preview}\n`);
  print(summaryOf(job, result, report, out));
}
