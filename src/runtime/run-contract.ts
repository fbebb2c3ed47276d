/** What `run` takes and gives. */
import type { NdArray } from 'ndarray';
import { isWhole } from '../plan/check.js';
import type { CompletePlan, Plan } from '../plan/plan.js';
import type { ParamNames, ReceiverNames, ReductionNames, Stencil } from '../stencil/stencil.js';
import { checkCheckpointOptions, type CheckpointOptions } from './resilience/checkpoint/options.js';
import type { DeviceTimes } from './statistics.js';
import { checkOptions, refuseOption } from './options.js';

type Values<S extends Stencil> = Record<ReductionNames<S>, number>;

export interface Progress<S extends Stencil = Stencil> {
  /** Steps done by this run so far, and the most that it will do. */
  readonly steps: number;
  readonly total: number;
  /** The volume's count, which includes earlier runs. */
  readonly step: number;
  readonly seconds: number;
  readonly cellsPerSecond: number;
  /** The reductions, on the steps that `every` picks. */
  readonly values?: Values<S>;
}

export interface RunOptions<S extends Stencil = Stencil> {
  /** How many steps to do, unless `until` or `signal` ends the run sooner. */
  readonly steps: number;
  readonly plan?: Plan;
  /** Reductions are computed when the volume's step count is a multiple of this. With `until` the default is 1. */
  readonly every?: number;
  readonly until?: (values: Values<S>) => boolean;
  /** Called about once a second or more, and on the steps that `every` picks. */
  readonly onProgress?: (progress: Progress<S>) => unknown;
  /** Ends the run at a whole step. It still resolves, with `aborted` set and the volume up to date. */
  readonly signal?: AbortSignal;
  /** Replaces some of the stencil's params for this run. */
  readonly params?: Partial<Record<ParamNames<S>, number>>;
  /** Saves the run to a folder as it goes, and when it ends or is aborted. */
  readonly checkpoint?: CheckpointOptions;
  /** A file to write every task's timing to, in Chrome's trace format. */
  readonly trace?: string;
  /** Spreads the run over the ranks of an MPI job. Every rank makes the call, and rank 0's stencil and callbacks count. */
  readonly mpi?: boolean;
  /** Told of trouble that the run survives. The default is `process.emitWarning`. */
  readonly onWarning?: (message: string) => void;
}

export interface RunResult<S extends Stencil = Stencil> {
  /** Steps done by this run, including those before the checkpoint that it resumed from. */
  steps: number;
  /** That checkpoint's step. Times, rates and bytes count only from there. */
  resumedFrom?: number;
  converged: boolean;
  aborted: boolean;
  /** The reductions after the last step. */
  values: Values<S>;
  /** What each receiver recorded, as [steps, positions]. */
  records: Record<ReceiverNames<S>, NdArray<Float64Array>>;
  /** The complete plan that ran. */
  plan: CompletePlan;
  /** Stepping only, without set-up and read-back. */
  seconds: number;
  cellsPerSecond: number;
  /** Bytes of halo that tiles sent each other. */
  bytesSwapped: number;
  devices: DeviceTimes[];
  /** With `mpi`, this process's rank. */
  rank?: number;
}

export function checkRunOptions(options: RunOptions): void {
  checkOptions('run', options, [
    'steps',
    'plan',
    'every',
    'until',
    'onProgress',
    'signal',
    'params',
    'checkpoint',
    'trace',
    'mpi',
    'onWarning',
  ]);
  const refuse = (key: keyof RunOptions, wanted: string): never =>
    refuseOption('run', key, options[key], wanted);
  const { steps, every, until, signal, trace } = options;
  if (!isWhole(steps, 0) && !(steps === Infinity && (until || signal)))
    refuse('steps', 'a whole number, 0 or more (or Infinity, with until or signal)');
  if (every !== undefined && !isWhole(every, 1)) refuse('every', 'a whole number of steps, 1 or more');
  if (signal !== undefined && typeof signal?.aborted !== 'boolean') refuse('signal', 'an AbortSignal');
  if (trace !== undefined && typeof trace !== 'string') refuse('trace', "a file's path");
  if (options.checkpoint !== undefined) checkCheckpointOptions(options.checkpoint);
  for (const key of ['until', 'onProgress', 'onWarning'] as const) {
    if (options[key] !== undefined && typeof options[key] !== 'function') refuse(key, 'a function');
  }
}
