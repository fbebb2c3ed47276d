import { prepareFolder } from '../io/file.js';
import { type Energy, meterEnergy } from '../runtime/energy.js';
import { runWith } from '../runtime/run.js';
import { isOnMpi } from '../runtime/setup.js';
import { HaloclineError } from '../system/errors.js';
import { storedPlan } from '../tuned-run.js';
import { product } from '../volume/box.js';
import type { Frames } from './frames.js';
import { type Job, loadInputs, openJob } from './job.js';
import { print, printJson, printStyled, warn } from './output.js';
import { planOf } from './plan-option.js';
import { ProgressBar } from './progress.js';
import { previewOf, writeFields, writeViews } from './results.js';
import type { RunFlags } from './run.js';
import { abortOnSignals } from './signals.js';
import { addFrame, savedFields, saveFields } from './spread.js';
import { jsonOf, type Outcome, summaryOf } from './summary.js';

async function simulate(job: Job, flags: RunFlags, frames?: Frames): Promise<Outcome> {
  const { stencil, every, until, params, check } = job;
  const { volume } = stencil;
  if (job.steps < volume.step) {
    throw new HaloclineError(
      `--steps is the total, and the volume has already done ${volume.step}. Ask for more.`,
    );
  }
  const { mpi, out } = flags;
  const plan = flags.tune
    ? await (await import('./tune-job.js')).tunedPlan(job, flags)
    : ((await planOf(flags)) ?? (mpi ? undefined : await storedPlan(stencil)));
  const inputs = await loadInputs(job, mpi);
  const bar = new ProgressBar(job.steps, product(volume.shape), until !== undefined);
  bar.update(volume.step, 0);
  const { checkpoint: dir, checkpointEvery, resume } = flags;
  let stopMeter = (): Energy[] => [];
  try {
    const result = await runWith(
      stencil,
      {
        steps: job.steps - volume.step,
        plan,
        every,
        until,
        params,
        trace: flags.trace,
        mpi,
        checkpoint: dir === undefined ? undefined : { dir, every: checkpointEvery, resume },
        signal: abortOnSignals(),
        onProgress: ({ step, cellsPerSecond }) => bar.update(step, cellsPerSecond),
        onWarning: (message) => bar.warn(message),
      },
      {
        async onStart(stepper) {
          if (check && stepper.step === 0) check(await stepper.values());
          frames?.begin(stepper.step);
          // One host's meters say nothing of a whole MPI job.
          if (!isOnMpi(stepper.group.setup)) stopMeter = meterEnergy(stepper.group.setup.devices);
        },
        pauses: frames?.steps,
        onPause: (stepper) =>
          mpi
            ? addFrame(frames!, out!, job, stepper)
            : stepper.sync().then(() => frames!.add(volume.step, (name) => volume.fields[name])),
        inputs,
        onEnd: (stepper) => mpi && out && saveFields(out, stepper),
      },
    );
    const energy = stopMeter();
    return energy.length > 0 ? { ...result, energy } : result;
  } finally {
    bar.clear();
  }
}

/** `halocline run`, from the flags to the files and the summary. */
export async function runJob(target: string, flags: RunFlags): Promise<void> {
  const { out } = flags;
  const opened = await openJob(target, flags);
  const job = { ...opened, steps: flags.steps ?? opened.steps };
  if (out) prepareFolder(out);
  const frames =
    out && flags.frames ? new (await import('./frames.js')).Frames(out, job, flags.frames) : undefined;

  let result: Outcome;
  try {
    result = await simulate(job, flags, frames);
    if (out) {
      const { volume } = job.stencil;
      const cellsOf = flags.mpi ? savedFields(out, volume) : (name: string) => volume.fields[name];
      if (!flags.mpi) await writeFields(out, job);
      await writeViews(out, job, result.records, cellsOf);
      frames?.add(volume.step, cellsOf);
    }
  } finally {
    // The frames up to a failure may show its cause.
    frames?.finish();
  }

  const report = job.report(result);
  const [broken] = Object.entries(result.values).find(([, value]) => Number.isNaN(value)) ?? [];
  if (broken)
    warn(`${broken} is NaN. The run may have blown up: try a smaller time step, and check the input.`);
  if (flags.json) return printJson(jsonOf(job, result, report));
  const preview = !flags.mpi && (await previewOf(job));
  if (preview) printStyled(`${preview}\n`);
  print(summaryOf(job, result, report, out));
}
