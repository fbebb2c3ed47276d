/** What `run` takes and gives. */
import type { NdArray } from 'ndarray';
import { isWhole } from '../plan/check.js';
import type { CompletePlan, Plan } from '../plan/plan.js';
import type { FieldNames, ParamNames, ReceiverNames, ReductionNames, Stencil } from '../stencil/stencil.js';
import { checkOptions, refuseOption } from './arguments/options.js';
import type { LoopReport } from './programs/inner-loops.js';
import { checkCheckpointOptions, type CheckpointOptions } from './resilience/checkpoint/options.js';
import type { DeviceTimes } from './statistics.js';

/** Each reduction's value, by name. */
export type Values<S extends Stencil> = Record<ReductionNames<S>, number>;

/** What `onProgress` is told. */
export interface Progress<S extends Stencil = Stencil> {
  /** Steps done by this run so far. */
  readonly steps: number;
  /** The most steps that this run will do. */
  readonly total: number;
  /** The volume's count, which includes earlier runs. */
  readonly step: number;
  /** Time spent stepping so far. */
  readonly seconds: number;
  /** Cells times steps, over `seconds`. */
  readonly cellsPerSecond: number;
  /** The reductions, on the steps that `every` picks. */
  readonly values?: Values<S>;
}

/** A run that is waiting for `onPause`, with its data still on the devices. It is good until `onPause` ends. */
export interface PausedRun<S extends Stencil = Stencil> {
  /** Why it has paused: before the first step, at one of `pauses`, or after the last step. */
  readonly reason: 'start' | 'pause' | 'end';
  /** The volume's count of completed steps. */
  readonly step: number;
  /** The complete plan in use. */
  readonly plan: CompletePlan;
  /** The reductions as of now. */
  values(): Promise<Values<S>>;
  /** A copy of a field as of now. */
  read<Name extends FieldNames<S>>(field: Name): Promise<S['volume']['fields'][Name]>;
  /** Writes a field to a .npy file. No process holds the whole of it. */
  save(field: FieldNames<S>, path: string): Promise<void>;
}

/** A series of fields to write as a run goes. */
export interface SnapshotOptions<S extends Stencil = Stencil> {
  /** A snapshot is taken when the volume's step count is a multiple of this, and after the last step. */
  readonly every: number;
  /** A `.pvd` file for ParaView, a `.npy` name for NumPy files, or a folder for a series with pictures and animations. */
  readonly path: string;
  /** The default is the fields that steps write. */
  readonly fields?: readonly FieldNames<S>[];
}

/** The options of `run`. Only `steps` is required. */
export interface RunOptions<S extends Stencil = Stencil> {
  /** How many steps to do, unless `until` or `signal` ends the run sooner. With either it may be `Infinity`. */
  readonly steps: number;
  /** Devices, tiles and schedule. The default is the plan that `tune` stored, or else a good guess. */
  readonly plan?: Plan;
  /** Reductions are computed when the volume's step count is a multiple of this. With `until` the default is 1. */
  readonly every?: number;
  /** Given the reductions, returns true to stop. By default the run does all its steps. */
  readonly until?: (values: Values<S>) => boolean;
  /** Called about once a second or more, and on the steps that `every` picks. */
  readonly onProgress?: (progress: Progress<S>) => unknown;
  /** Ends the run at a whole step. It still resolves, with `aborted` set and the volume up to date. */
  readonly signal?: AbortSignal;
  /** Replaces some of the stencil's params for this run. */
  readonly params?: Partial<Record<ParamNames<S>, number>>;
  /** Files to fill fields from before `init`. With `mpi`, each rank reads only its own part of a .npy file. */
  readonly inputs?: Partial<Record<FieldNames<S>, string>>;
  /** Writes a series of fields as the run goes. By default there is none. */
  readonly snapshots?: SnapshotOptions<S>;
  /** Called before the first step, at each of `pauses` and after the last step. The run waits for it. */
  readonly onPause?: (paused: PausedRun<S>) => unknown;
  /** Values of the volume's step count at which to call `onPause`. They never change where the run ends. */
  readonly pauses?: readonly number[];
  /** Saves the run to a folder as it goes, and when it ends or is aborted. By default nothing is saved. */
  readonly checkpoint?: CheckpointOptions;
  /** Warns when a field starts turning to NaN or infinity, and fails when all of it has. The default is true with `checkpoint`. */
  readonly checkFinite?: boolean;
  /** A file to write every task's timing to, in Chrome's trace format. By default there is none. */
  readonly trace?: string;
  /** Spreads the run over the ranks of an MPI job. Every rank makes the call, and rank 0's stencil and callbacks count. The default is false. */
  readonly mpi?: boolean;
  /** Told of trouble that the run survives. The default is `process.emitWarning`. */
  readonly onWarning?: (message: string) => void;
}

/** What `run` resolves with. The fields themselves are in the volume. */
export interface RunResult<S extends Stencil = Stencil> {
  /** Steps done by this run, including those before the checkpoint that it resumed from. */
  steps: number;
  /** That checkpoint's step. Times, rates and bytes count only from there. */
  resumedFrom?: number;
  /** Whether `until` ended the run. */
  converged: boolean;
  /** Whether `signal` ended the run. */
  aborted: boolean;
  /** The reductions after the last step. */
  values: Values<S>;
  /** What each receiver recorded, as [steps, positions]. */
  records: Record<ReceiverNames<S>, NdArray<Float64Array>>;
  /** The complete plan that ran. It can be saved as JSON and used again. */
  plan: CompletePlan;
  /** Stepping only, without set-up and read-back. */
  seconds: number;
  /** Cells times steps, over `seconds`. */
  cellsPerSecond: number;
  /** Bytes of halo that tiles sent each other. */
  bytesSwapped: number;
  /** Where each device's time went. */
  devices: DeviceTimes[];
  /** For a solver, how often each `repeat` ran and how many steps it took, since the run began or resumed. */
  loops?: LoopReport[];
  /** With `mpi`, this process's rank. */
  rank?: number;
}

const isPath = (value: unknown): boolean => typeof value === 'string' && value !== '';
const isFunction = (value: unknown): boolean => typeof value === 'function';
const STEP_COUNT = 'a whole number of steps, 1 or more';

/** For each option that nothing else checks, whether a value will do, and what would. */
const rules: Partial<Record<keyof RunOptions, [test: (value: unknown) => boolean, wanted: string]>> = {
  every: [(value) => isWhole(value, 1), STEP_COUNT],
  until: [isFunction, 'a function'],
  onProgress: [isFunction, 'a function'],
  signal: [(value) => typeof (value as AbortSignal | null)?.aborted === 'boolean', 'an AbortSignal'],
  inputs: [
    (value) => typeof value === 'object' && value !== null && Object.values(value).every(isPath),
    "a file's path for each field, such as { u: 'start.npy' }",
  ],
  onPause: [isFunction, 'a function'],
  pauses: [
    (value) => Array.isArray(value) && value.every((step) => isWhole(step, 0)),
    'a list of step counts',
  ],
  checkFinite: [(value) => typeof value === 'boolean', 'true or false'],
  trace: [(value) => typeof value === 'string', "a file's path"],
  onWarning: [isFunction, 'a function'],
};

function checkSnapshotOptions(options: SnapshotOptions): void {
  checkOptions('snapshots', options, ['every', 'path', 'fields']);
  const { every, path, fields } = options;
  if (!isWhole(every, 1)) refuseOption('snapshots', 'every', every, STEP_COUNT);
  if (!isPath(path))
    refuseOption('snapshots', 'path', path, 'the path of a folder, or of a .pvd or .npy file');
  if (fields !== undefined && !(Array.isArray(fields) && fields.length > 0))
    refuseOption('snapshots', 'fields', fields, "a list of fields' names");
}

export function checkRunOptions(options: RunOptions): void {
  checkOptions('run', options, [
    'steps',
    'plan',
    'params',
    'checkpoint',
    'snapshots',
    'mpi',
    ...Object.keys(rules),
  ]);
  const { steps, until, signal } = options;
  if (!isWhole(steps, 0) && !(steps === Infinity && (until || signal)))
    refuseOption('run', 'steps', steps, 'a whole number, 0 or more (or Infinity, with until or signal)');
  for (const [key, [test, wanted]] of Object.entries(rules)) {
    const value = options[key as keyof RunOptions];
    if (value !== undefined && !test(value)) refuseOption('run', key, value, wanted);
  }
  if (options.checkpoint !== undefined) checkCheckpointOptions(options.checkpoint);
  if (options.snapshots !== undefined) checkSnapshotOptions(options.snapshots);
}
