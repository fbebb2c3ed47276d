import type { Stencil } from '../stencil/stencil.js';
import { product } from '../volume/box.js';
import { checkStencil } from './admission.js';
import type { Checkpoints } from './resilience/checkpoint/checkpoints.js';
import { hasConverged } from './convergence.js';
import { copyVolume, revivedRecords } from './transport/broadcast.js';
import { converse } from './transport/ranks.js';
import { checkRunOptions, type Progress, type RunOptions, type RunResult } from './run-contract.js';
import { Stepper, type StepperOptions } from './stepper.js';

export type { Progress, RunOptions, RunResult };

/** What the command, tests and benchmarks can add to a run. */
export interface RunInternals extends Pick<StepperOptions, 'faults' | 'inputs'> {
  /** Called once the data is on the devices, before the first step. */
  readonly onStart?: (stepper: Stepper) => unknown;
  /** Rising values of the volume's step count at which to call `onPause`. They never change where the run ends. */
  readonly pauses?: readonly number[];
  readonly onPause?: (stepper: Stepper) => unknown;
  /** Called after the last step, while the data is still on the devices. */
  readonly onEnd?: (stepper: Stepper) => unknown;
}

function rateOf(
  { program, statistics: { seconds } }: Stepper,
  steps: number,
): { seconds: number; cellsPerSecond: number } {
  return { seconds, cellsPerSecond: seconds > 0 ? (product(program.shape) * steps) / seconds : 0 };
}

/** Steps until done, and says whether that was because `until` held. `first` is the step that the run counts from. */
async function stepThrough(
  stepper: Stepper,
  { steps: total, until, onProgress, signal, ...options }: RunOptions,
  { pauses = [], onPause }: RunInternals,
  first: number,
  checkpoints: Checkpoints | undefined,
): Promise<boolean> {
  const opening = stepper.step;
  const every = until || onProgress ? (options.every ?? (until ? 1 : Infinity)) : Infinity;
  // Multiples of the volume's count, so that a resumed run looks at the same steps as an unbroken one.
  const nextLook = (step: number): number => Math.min(first + total, (Math.floor(step / every) + 1) * every);
  // The run that saved the checkpoint may have converged at it.
  if (until && opening > first && nextLook(opening - 1) === opening) {
    if (await hasConverged(until, checkpoints!.valuesAt(opening)!, opening)) return true;
  }
  while (stepper.step < first + total && !signal?.aborted) {
    const look = nextLook(stepper.step);
    const pause = pauses.find((step) => step > stepper.step) ?? Infinity;
    const stop = Math.min(look, pause, checkpoints?.nextStop(stepper.step) ?? Infinity);
    await stepper.advance(stop - stepper.step, true);
    const { step } = stepper;
    const values = step === look ? await stepper.values() : undefined;
    const converged = values && until && (await hasConverged(until, values, step));
    if (checkpoints?.isDue(step)) await checkpoints.save(stepper);
    if (step === pause) await onPause?.(stepper);
    await onProgress?.({ steps: step - first, total, step, ...rateOf(stepper, step - opening), values });
    if (converged) return true;
  }
  return false;
}

async function runOnDevices(
  stencil: Stencil,
  options: RunOptions,
  internals: RunInternals,
  checkpoints: Checkpoints | undefined,
): Promise<RunResult> {
  const { steps: total, plan, params, trace, onWarning } = options;
  const tracer = trace === undefined ? undefined : (await import('./trace.js')).openTrace(trace);
  const first = stencil.volume.step;
  const from = checkpoints?.resumed;
  const stepper = await Stepper.open(stencil, {
    plan,
    params,
    tracing: Boolean(tracer),
    faults: internals.faults,
    onWarning,
    from,
    inputs: internals.inputs,
    mpi: options.mpi,
    lastStep: first + total,
  });
  let outcome: Pick<RunResult, 'converged' | 'values' | 'records'>;
  try {
    await internals.onStart?.(stepper);
    const converged = await stepThrough(stepper, options, internals, first, checkpoints);
    await checkpoints?.save(stepper);
    outcome = {
      converged,
      values: checkpoints?.valuesAt(stepper.step) ?? (await stepper.values()),
      records: checkpoints?.records(stepper) ?? stepper.records(),
    };
    tracer?.(stepper.statistics.tracks);
    await internals.onEnd?.(stepper);
  } finally {
    await stepper.close();
  }
  const { step, statistics } = stepper;
  return {
    steps: step - first,
    ...(from && { resumedFrom: from.step }),
    aborted: !outcome.converged && step - first < total,
    ...outcome,
    plan: stepper.plan,
    ...rateOf(stepper, step - (from?.step ?? first)),
    bytesSwapped: statistics.bytesSwapped,
    devices: statistics.devices,
  };
}

async function runAsLeader(
  stencil: Stencil,
  options: RunOptions,
  internals: RunInternals,
): Promise<RunResult> {
  checkStencil(stencil);
  let checkpoints: Checkpoints | undefined;
  if (options.checkpoint) {
    const { Checkpoints } = await import('./resilience/checkpoint/checkpoints.js');
    const stretch = { first: stencil.volume.step, last: stencil.volume.step + options.steps };
    checkpoints = await Checkpoints.open(stencil, options.checkpoint, stretch, options);
  }
  try {
    return await runOnDevices(stencil, options, internals, checkpoints);
  } finally {
    checkpoints?.close();
  }
}

/** `run`, with the options that are not public. */
export async function runWith<S extends Stencil>(
  stencil: S,
  given: RunOptions<S>,
  internals: RunInternals,
): Promise<RunResult<S>> {
  const options = given as RunOptions;
  const ranks = await converse(options?.mpi);
  checkRunOptions(options);
  const result = await ranks.lead(
    'run',
    (signal) => runAsLeader(stencil, { ...options, signal }, internals),
    options.signal,
  );
  await copyVolume(ranks, stencil.volume);
  return {
    ...result,
    records: revivedRecords(result.records),
    ...(options.mpi && { rank: ranks.rank }),
  } as RunResult<S>;
}

/** Does a stencil's steps on the devices, and leaves the result in its volume. */
export function run<S extends Stencil>(stencil: S, options: RunOptions<S>): Promise<RunResult<S>> {
  return runWith(stencil, options, {});
}
