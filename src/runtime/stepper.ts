import type { NdArray } from 'ndarray';
import type { CompletePlan } from '../plan/plan.js';
import { roundsFor } from '../halo/rounds.js';
import type { Round } from '../halo/tasks.js';
import { injectedAmounts, interpolateRecords } from '../stencil/points.js';
import type { Program } from '../stencil/program.js';
import type { Stencil } from '../stencil/stencil.js';
import { now } from '../system/clock.js';
import { HaloclineError } from '../system/errors.js';
import { boxOf } from '../volume/box.js';
import type { FieldArray } from '../volume/field-type.js';
import { denseGrid } from '../volume/grid.js';
import { fieldNumber, markAbsent } from '../volume/volume.js';
import { admit, MAX_STEP, release } from './admission.js';
import { Balancer } from './adapt/balancer.js';
import { readFieldFile, replaceFieldFile } from './field-files.js';
import { fieldBytes } from './fit.js';
import { allocatedFields, download, fetchField, fieldsChangedFrom, stateOfVolume } from './host-copy.js';
import { RunStatistics } from './statistics.js';
import { OnlineDepth } from './adapt/online-depth.js';
import { BatchSizer } from './adapt/batch-sizer.js';
import { type ParamChanges, paramsOf, withParams } from './params.js';
import { SnapshotClock } from './resilience/recovery/snapshots.js';
import { type SavedState, Supervisor, type SupervisorOptions } from './resilience/recovery/supervisor.js';
import { isOnMpi, type Setup } from './setup.js';
import type { BurstReport, WorkerGroup } from './workers/group.js';

export interface StepperOptions extends SupervisorOptions {
  readonly params?: ParamChanges;
  readonly tracing?: boolean;
  /** The step count at which the run ends at the latest, if that is known. */
  readonly lastStep?: number;
  /** A checkpoint to start from in place of the volume. `init` is not run again. */
  readonly from?: SavedState;
  readonly mpi?: boolean;
  /** On MPI, .npy files of the volume's shape for the ranks to read into these fields before `init`. */
  readonly inputs?: Readonly<Record<string, string>>;
}

/** The journal of a small volume may still take this much. */
const JOURNAL_BYTES = 2 ** 25;

/** A stencil's data while it is on the devices. `run` and `start` are both built on it. Make one call at a time. */
export class Stepper {
  readonly program: Program;
  readonly statistics: RunStatistics;
  /** Completed steps. The volume's own count follows when its fields do. */
  step: number;
  /** Steps between swaps. It may change between bursts, up to the plan's depth. */
  depth!: number;
  private batchSizer!: BatchSizer;
  private online: OnlineDepth | undefined;
  private balancer!: Balancer;
  private readonly supervisor: Supervisor;
  private readonly snapshots: SnapshotClock;
  private readonly recorded: Float64Array[] = [];
  private knownValues: number[] | undefined;
  private constantsAreStale = true;

  private constructor(
    private readonly stencil: Stencil,
    setup: Setup,
    private params: number[],
    /** The fields that the volume lacks the latest of. */
    private changed: Set<number>,
    private readonly options: StepperOptions,
  ) {
    const state = options.from ?? stateOfVolume(stencil.volume);
    this.program = setup.program;
    this.step = state.step;
    this.statistics = new RunStatistics(setup.plan.devices);
    this.snapshots = new SnapshotClock(fieldBytes(this.program, [...changed]));
    this.supervisor = new Supervisor(stencil, setup, state, options, (group) => this.adopt(group));
  }

  static async open(stencil: Stencil, options: StepperOptions): Promise<Stepper> {
    const { setup, changed } = await admit(stencil, options);
    let stepper: Stepper | undefined;
    try {
      stepper = new Stepper(stencil, setup, paramsOf(stencil, options.params), new Set(changed), options);
      await stepper.begin();
      return stepper;
    } catch (error) {
      release(stencil.volume);
      await stepper?.supervisor.close();
      throw error;
    }
  }

  /** It is another one after a device has been lost. */
  get group(): WorkerGroup {
    return this.supervisor.group;
  }

  /**
   * Does one burst: at most `steps`, but few enough to come back soon. Returns how many it did.
   * If `valuesWanted` and it does them all, the reductions are computed along with the last step.
   */
  async advance(steps: number, valuesWanted: boolean): Promise<number> {
    this.depth = this.online?.depth ?? this.depth;
    const count = Math.min(steps, this.batchSizer.stepsFor(this.depth), this.online?.steps ?? Infinity);
    if (this.step + count > MAX_STEP)
      throw new HaloclineError(
        `A volume counts at most ${MAX_STEP} steps. Set volume.step back to 1 to go on.`,
      );
    const reduces = valuesWanted && count === steps && this.program.reductions.length > 0;
    const amounts = injectedAmounts(this.stencil, this.step, count);
    await this.snapshotIfDue();
    const report = await this.supervisor.attempt(async () => {
      await this.rebalance();
      await this.refreshConstants();
      return this.burst(roundsFor(count, this.depth, reduces ? 'values' : 'fields'), amounts);
    });
    this.supervisor.note({ kind: 'steps', params: this.params, from: this.step, to: this.step + count });
    this.step += count;
    this.knownValues = reduces ? report.values : undefined;
    if (report.records.length > 0) this.recorded.push(report.records);
    this.statistics.addSteps(this.group, report, this.supervisor.places);
    this.batchSizer.note(count, report.seconds);
    this.online?.note(count, report.seconds);
    this.balancer.note(this.group.setup.plan, count, report);
    return count;
  }

  /** The plan in use. Under `haloDepth: 'online'` it has the best depth so far. */
  get plan(): CompletePlan {
    return { ...this.group.setup.plan, haloDepth: this.online?.best ?? this.depth };
  }

  async values(): Promise<Record<string, number>> {
    const { reductions } = this.program;
    if (!this.knownValues && reductions.length > 0) {
      const report = await this.supervisor.attempt(async () => {
        await this.refreshConstants();
        return this.burst(roundsFor(0, 1, 'values'));
      });
      this.statistics.addSetUp(report);
      this.knownValues = report.values;
    }
    return Object.fromEntries(reductions.map(({ name }, place) => [name, this.knownValues![place]]));
  }

  /** What each receiver has recorded since the simulation opened. */
  records(): Record<string, NdArray<Float64Array>> {
    const raw = new Float64Array(this.recorded.reduce((length, rows) => length + rows.length, 0));
    this.recorded.reduce((at, rows) => (raw.set(rows, at), at + rows.length), 0);
    return interpolateRecords(this.stencil, raw, raw.length / (this.program.recorded.length || 1));
  }

  setParams(changes: ParamChanges): void {
    this.params = withParams(this.program.params, this.params, changes);
    this.knownValues = undefined;
  }

  read(field: number): Promise<FieldArray> {
    return this.supervisor.attempt((group) => fetchField(group, field));
  }

  /** `data` must not change afterwards, since a recovery may write it again. */
  async write(field: number, data: FieldArray): Promise<void> {
    const box = boxOf(this.program.shape);
    await this.snapshotIfDue();
    await this.supervisor.attempt((group) => group.write(field, box, denseGrid(data, box)));
    this.supervisor.note({ kind: 'write', field, data });
    this.noteWritten(field);
  }

  /** Has each rank read its part of a .npy file of the volume's shape. A recovery would not repeat it, so it is for MPI. */
  async load(field: number, path: string): Promise<void> {
    this.noteWritten(field);
    await this.supervisor.attempt((group) => readFieldFile(group, field, path));
  }

  /** Writes a field to a .npy file, without holding the whole of it. */
  save(field: number, path: string): Promise<void> {
    return this.supervisor.attempt((group) => replaceFieldFile(group, field, path));
  }

  /** Has `save` copy the tiles' state to a safe place, and goes back to that if a device is lost. */
  async keep(save: (group: WorkerGroup) => Promise<SavedState>): Promise<void> {
    this.supervisor.keep(await this.supervisor.attempt(save));
    this.snapshots.restart();
  }

  /** Brings the volume up to date. On MPI it allocates no field, and marks as absent those that it would have to. */
  async sync(): Promise<void> {
    const { volume } = this.stencil;
    await this.keep(async (group) => {
      const held = this.options.mpi ? allocatedFields(this.program, volume) : [...this.changed];
      await download(
        group,
        volume,
        held.filter((field) => this.changed.has(field)),
        () => (this.supervisor.volumeIsTorn = true),
      );
      this.supervisor.volumeIsTorn = false;
      for (const field of this.changed)
        if (!held.includes(field)) markAbsent(volume, this.program.fields[field].name);
      volume.step = this.step;
      return stateOfVolume(volume);
    });
    this.changed = new Set(fieldsChangedFrom(this.program, 1));
  }

  /** Brings the volume up to date and stops the workers. If none is left, the volume stays as it last was. */
  async close(): Promise<void> {
    try {
      if (!this.supervisor.hasFailed) await this.sync();
    } finally {
      await this.supervisor.close();
      release(this.stencil.volume);
    }
  }

  private noteWritten(field: number): void {
    this.changed.add(field);
    this.knownValues = undefined;
    this.constantsAreStale ||= !fieldsChangedFrom(this.program, 1).includes(field);
  }

  private get volumeBytes(): number {
    return fieldBytes(this.program, [...this.program.fields.keys()]);
  }

  private async begin(): Promise<void> {
    for (const [name, path] of Object.entries((!this.options.from && this.options.inputs) || {}))
      await this.load(fieldNumber(this.stencil.volume, name), path);
    const inits = this.step === 0 && !this.options.from && this.program.sequences.init.length > 0;
    await this.supervisor.attempt(async () => {
      if (inits) this.statistics.addSetUp(await this.burst([{ kind: 'init' }]));
    });
    if (inits) this.supervisor.note({ kind: 'init', params: this.params });
    this.snapshots.restart();
  }

  /** Forgets whatever was only true of the group before. */
  private adopt({ setup }: WorkerGroup): void {
    this.statistics.noteSurvivors(this.supervisor.places);
    this.depth = setup.plan.haloDepth;
    this.batchSizer = new BatchSizer(this.program, setup.plan.schedule);
    this.online = setup.online && new OnlineDepth(setup.online);
    this.balancer = new Balancer(this.volumeBytes);
    this.constantsAreStale = true;
  }

  /** Threads seldom end but with the process, so only a GPU, or a journal grown too large, calls for a snapshot. */
  private async snapshotIfDue(): Promise<void> {
    const { journal } = this.supervisor;
    const hasGpu = !isOnMpi(this.group.setup) && this.group.setup.devices.some(({ kind }) => kind === 'gpu');
    const mostBytes = Math.max(JOURNAL_BYTES, this.volumeBytes);
    if ((hasGpu && this.snapshots.isDue) || journal.bytes > mostBytes)
      await this.snapshots.time(() => this.sync());
  }

  private async rebalance(): Promise<void> {
    const start = now();
    const bytes = await this.balancer.rebalance(this.group, (this.options.lastStep ?? Infinity) - this.step);
    if (bytes === undefined) return;
    this.statistics.addMove((now() - start) / 1000, bytes);
    this.constantsAreStale = true;
  }

  private async refreshConstants(): Promise<void> {
    if (this.constantsAreStale) this.statistics.addSetUp(await this.burst([{ kind: 'constants' }]));
    this.constantsAreStale = false;
  }

  private burst(rounds: Round[], amounts?: Float64Array): Promise<BurstReport> {
    const tracing = Boolean(this.options.tracing) && this.statistics.hasRoomForSpans;
    return this.group.burst({ rounds, amounts, tracing, firstStep: this.step, params: this.params });
  }
}
