import { compile, volumesOf } from '../stencil/compile.js';
import type { Stencil } from '../stencil/stencil.js';
import { product } from '../volume/box.js';
import { checkStencil } from './arguments/admission.js';
import { storedFieldNumber, storedFields } from './fields/catalogue.js';
import { observersOf, type Observer } from './output/observers.js';
import type { Checkpoints } from './resilience/checkpoint/checkpoints.js';
import { checkRunOptions, type Progress, type RunOptions, type RunResult } from './run-contract.js';
import { RunLoop } from './run-loop.js';
import { Stepper, type StepperOptions } from './stepper.js';
import { copyVolume, revivedRecords } from './transport/broadcast.js';
import { communicatorFor } from './transport/ranks.js';

export type { Progress, RunOptions, RunResult };

/** What tests and benchmarks can add to a run. */
export interface RunInternals extends Pick<StepperOptions, 'faults'> {
  /** Called once the data is on the devices, before the first step. */
  readonly onStart?: (stepper: Stepper) => unknown;
}

/** Fills fields from their files. With `mpi` it leaves out the .npy files, and gives them for the ranks to read. */
async function loadInputs(
  stencil: Stencil,
  { inputs = {}, mpi, onWarning }: RunOptions,
): Promise<Record<string, string>> {
  const left: [string, string][] = [];
  for (const [name, path] of Object.entries(inputs) as [string, string][]) {
    const { isNpyOfShape, load } = await import('../io/load.js');
    const program = compile(stencil);
    const { shape } = storedFields(program)[storedFieldNumber(program, name)];
    if (mpi && isNpyOfShape(path, shape)) left.push([name, path]);
    else await load(stencil.volume.fields[name], path, { onWarning });
  }
  return Object.fromEntries(left);
}

async function runOnDevices(
  stencil: Stencil,
  options: RunOptions & RunInternals & Pick<StepperOptions, 'inputs'>,
  observers: readonly Observer[],
  checkpoints: Checkpoints | undefined,
): Promise<RunResult> {
  const { steps: total, plan, params, trace, onWarning, faults, inputs, mpi } = options;
  const tracer = trace === undefined ? undefined : (await import('./output/trace.js')).openTrace(trace);
  const first = stencil.volume.step;
  const from = checkpoints?.resumed;
  const stepper = await Stepper.open(stencil, {
    ...{ plan, params, faults, onWarning, from, inputs, mpi },
    tracing: Boolean(tracer),
    lastStep: first + total,
    onAmounts: checkpoints && ((amounts) => checkpoints.history.addAmounts(amounts)),
  });
  let outcome: Pick<RunResult, 'converged' | 'values' | 'records'>;
  try {
    await options.onStart?.(stepper);
    outcome = {
      converged: await new RunLoop(stencil, stepper, { ...options, first }, observers, checkpoints).run(),
      values: checkpoints?.valuesAt(stepper.step) ?? (await stepper.values()),
      records: checkpoints?.records(stepper) ?? stepper.records(),
    };
    tracer?.(stepper.statistics.tracks);
  } finally {
    await stepper.close();
  }
  const { step, statistics } = stepper;
  const { seconds, bytesSwapped, devices } = statistics;
  const cells = product(stencil.volume.shape) * (step - (from?.step ?? first));
  return {
    steps: step - first,
    ...(from && { resumedFrom: from.step }),
    aborted: !outcome.converged && step - first < total,
    ...outcome,
    plan: stepper.plan,
    seconds,
    cellsPerSecond: stepper.statistics.cellsPerSecond(cells),
    bytesSwapped,
    devices,
    ...(stepper.loops.reports.length > 0 && { loops: stepper.loops.reports }),
  };
}

async function runOnRoot(stencil: Stencil, given: RunOptions & RunInternals): Promise<RunResult> {
  checkStencil(stencil);
  const observers = await observersOf(stencil, given);
  const options = { ...given, inputs: await loadInputs(stencil, given) };
  let checkpoints: Checkpoints | undefined;
  if (options.checkpoint) {
    const { Checkpoints } = await import('./resilience/checkpoint/checkpoints.js');
    const stretch = { first: stencil.volume.step, last: stencil.volume.step + options.steps };
    checkpoints = await Checkpoints.open(stencil, options.checkpoint, stretch, options);
  }
  try {
    return await runOnDevices(stencil, options, observers, checkpoints);
  } finally {
    checkpoints?.close();
    // The frames up to a failure may show its cause.
    for (const observer of observers) await observer.finish?.();
  }
}

/** `run`, with the options that are not public. */
export async function runWith<S extends Stencil>(
  stencil: S,
  given: RunOptions<S>,
  internals: RunInternals,
): Promise<RunResult<S>> {
  const options = given as unknown as RunOptions;
  const ranks = await communicatorFor(options?.mpi);
  checkRunOptions(options);
  const result = await ranks.onRoot(
    'run',
    (signal) => runOnRoot(stencil, { ...options, ...internals, signal }),
    options.signal,
  );
  for (const volume of volumesOf(stencil)) await copyVolume(ranks, volume);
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
