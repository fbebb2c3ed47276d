import { roundsFor } from '../halo/rounds.js';
import { holdOnDevices } from '../io/resident.js';
import type { CompletePlan } from '../plan/plan.js';
import { untilsOf, volumesOf } from '../stencil/compile.js';
import { injectedAmounts } from '../stencil/points.js';
import type { Program } from '../stencil/program.js';
import type { Stencil } from '../stencil/stencil.js';
import { untilTestOf } from '../stencil/trace/until.js';
import { HaloclineError } from '../system/errors.js';
import { remember } from '../system/memo.js';
import { warn } from '../system/warnings.js';
import { Adaptation } from './adapt/adaptation.js';
import { admit, MAX_STEP, release } from './arguments/admission.js';
import { type ParamChanges, paramsOf, withParams } from './arguments/params.js';
import { warnOfSkippedInit } from './arguments/skipped-init.js';
import { storedBytes, type StoredField } from './fields/catalogue.js';
import { RecordLog, type Records } from './fields/records.js';
import { ResidentFields, stateOfVolumes } from './fields/resident-fields.js';
import { InnerLoops } from './programs/inner-loops.js';
import { type SavedState, Supervisor, type SupervisorOptions } from './resilience/recovery/supervisor.js';
import type { Setup } from './setup.js';
import { RunStatistics } from './statistics.js';
import { warnOfUnusedRanks } from './transport/ranks.js';
import type { GroupOrder, WorkerGroup } from './workers/group.js';
import type { BurstOrder, BurstReport } from './workers/reports.js';

/** Tracing an `until` takes about as long as this many questions to the caller. */
const LEAST_LOOKS_AHEAD = 8;

export interface StepperOptions extends SupervisorOptions {
  readonly params?: ParamChanges;
  readonly tracing?: boolean;
  /** The step count at which the run ends at the latest, if that is known. */
  readonly lastStep?: number;
  /** A checkpoint to start from in place of the volume. `init` is not run again. */
  readonly from?: SavedState;
  readonly mpi?: boolean;
  /** On MPI, .npy files for the ranks to read into these fields before `init`. */
  readonly inputs?: Readonly<Record<string, string>>;
  /** Given what the sources added in each completed burst, in order. */
  readonly onAmounts?: (amounts: Float64Array) => void;
  /** What `save` of one of the volumes' fields awaits first. The default is `fields.sync`. */
  readonly beforeSave?: () => Promise<void>;
}

/** Steps a stencil whose data is on the devices. `run` and `start` are both built on it. */
export class Stepper {
  readonly program: Program;
  readonly fields: ResidentFields;
  readonly statistics: RunStatistics;
  readonly loops: InnerLoops;
  private params: number[];
  private readonly supervisor: Supervisor;
  private readonly recordLog: RecordLog;
  /** What was learnt of a group is forgotten with it. */
  private readonly adaptations = new WeakMap<WorkerGroup, Adaptation>();
  /** The latest reductions, and what they were computed from. */
  private known: { values: number[]; step: number; version: number } | undefined;
  private holds: (() => void)[] = [];

  private constructor(
    private readonly stencil: Stencil,
    setup: Setup,
    changed: readonly StoredField[],
    private readonly options: StepperOptions,
  ) {
    const volumes = volumesOf(stencil);
    const state = options.from ?? stateOfVolumes(volumes);
    this.program = setup.program;
    this.params = paramsOf(stencil, options.params);
    this.statistics = new RunStatistics(setup.plan.devices);
    this.loops = new InnerLoops(this.program, untilsOf(stencil), options);
    this.recordLog = new RecordLog(stencil);
    this.supervisor = new Supervisor(stencil, setup, state, options);
    this.fields = new ResidentFields(this.program, volumes, this.supervisor, state.step, changed);
  }

  static async open(stencil: Stencil, options: StepperOptions): Promise<Stepper> {
    const { setup, changed } = await admit(stencil, options);
    let stepper: Stepper | undefined;
    try {
      stepper = new Stepper(stencil, setup, changed, options);
      await stepper.begin(setup);
      return stepper;
    } catch (error) {
      release(stencil);
      await stepper?.supervisor.close();
      throw error;
    }
  }

  /** Completed steps. */
  get step(): number {
    return this.fields.step;
  }

  /** It is another one after a device has been lost. */
  get group(): WorkerGroup {
    return this.supervisor.group;
  }

  get plan(): CompletePlan {
    return this.adaptation.plan;
  }

  /** Steps between swaps in the next burst. */
  get depth(): number {
    return this.adaptation.depth;
  }

  /**
   * Does one burst: at most `steps`, but few enough to come back soon. Returns how many it did.
   * If `valuesWanted` and it does them all, the reductions are computed along with the last step.
   * `stopWhen` comes from `lookAhead`, and may end the burst sooner.
   */
  async advance(steps: number, valuesWanted: boolean, stopWhen?: BurstOrder['stopWhen']): Promise<number> {
    const { fields, supervisor, statistics, params, step: from } = this;
    const count = this.adaptation.stepsOf(steps);
    if (from + count > MAX_STEP)
      throw new HaloclineError(
        `A volume counts at most ${MAX_STEP} steps. Set volume.step back to 1 to go on.`,
      );
    const reduces = valuesWanted && count === steps && this.valueNames.length > 0;
    const amounts = injectedAmounts(this.stencil, from, count);
    const verdicts: boolean[] = [];
    await fields.snapshotIfDue();
    const report = await supervisor.attempt(async (group) => {
      const { adaptation } = this;
      const stepsLeft = (this.options.lastStep ?? Infinity) - from;
      const move = await adaptation.rebalance(stepsLeft);
      if (move) statistics.addMove(move);
      const rounds = roundsFor(count, adaptation.depth, reduces ? 'values' : 'fields');
      // A journal repeats the caller's verdicts one by one, so only a lone device, which keeps none, skips questions.
      const untilTests =
        count > 1 && group.setup.devices.length === 1 ? this.loops.testsForWorkers() : undefined;
      const goesOn = count < stepsLeft;
      const done = await this.burst({ rounds, amounts, untilTests, stopWhen, goesOn }, verdicts);
      supervisor.note({ kind: 'steps', params, from, to: from + done.steps, verdicts });
      fields.noteSteps(done.steps, done.seconds);
      adaptation.note(done.steps, done);
      this.recordLog.add(done.records, done.steps);
      statistics.addSteps(group, done, supervisor.survivors);
      return done;
    });
    if (reduces || stopWhen) this.keepValues(report);
    this.options.onAmounts?.(amounts);
    this.loops.note(report.loops);
    return report.steps;
  }

  /** A run's `until` in a form with which the next burst can pass over several of its looks, if it can. */
  lookAhead(until: object, every: number): BurstOrder['stopWhen'] {
    const { solver, injected, recorded } = this.program;
    const isPlain = !solver && injected.length + recorded.length === 0 && !this.options.tracing;
    const pays = this.adaptation.stepsOf() >= LEAST_LOOKS_AHEAD * every;
    const test = isPlain && pays && this.plan.placement.length === 1 && untilTestOf(until, this.valueNames);
    return test ? { ...test, every } : undefined;
  }

  async values(): Promise<Record<string, number>> {
    const { valueNames: names, known } = this;
    if (names.length > 0 && (known?.step !== this.step || known.version !== this.fields.version)) {
      const report = await this.supervisor.attempt(() => this.burst({ rounds: roundsFor(0, 1, 'values') }));
      this.statistics.addSetUp(report);
      this.keepValues(report);
    }
    return Object.fromEntries(names.map((name, index) => [name, this.known!.values[index]]));
  }

  /** What each receiver has recorded since the stepper opened. */
  records(): Records {
    return this.recordLog.all();
  }

  setParams(changes: ParamChanges): void {
    this.params = withParams(Object.keys(this.stencil.params), this.params, changes);
    this.known = undefined;
  }

  /** Brings the volumes up to date and frees the workers. If they have failed, the volumes stay as they last were. */
  async close(): Promise<void> {
    try {
      if (!this.supervisor.hasFailed) await this.fields.sync();
    } finally {
      for (const end of this.holds) end();
      await this.supervisor.close();
      this.statistics.noteSurvivors(this.supervisor.survivors);
      release(this.stencil);
    }
  }

  private get adaptation(): Adaptation {
    return remember(
      this.adaptations,
      this.group,
      () => new Adaptation(this.group, storedBytes(this.fields.all)),
    );
  }

  private get valueNames(): string[] {
    return (this.program.solver?.main.values ?? this.program.reductions).map(({ name }) => name);
  }

  private keepValues({ values }: BurstReport): void {
    this.known = { values, step: this.step, version: this.fields.version };
  }

  private async begin({ devices }: Setup): Promise<void> {
    const { stencil, program, fields, options, params } = this;
    for (const fallback of new Set(devices.map((device) => device.fallback)))
      if (fallback) warn(options, fallback);
    warnOfUnusedRanks(options);
    warnOfSkippedInit(stencil, Boolean(options.from), options);
    for (const [name, path] of Object.entries((!options.from && options.inputs) || {}))
      await fields.load(fields.numberOf(name), path);
    const stages = program.solver?.main.init ?? [...program.smallInit, ...program.sequences.init];
    const inits = this.step === 0 && !options.from && stages.length > 0;
    const verdicts: boolean[] = [];
    const report = await this.supervisor.attempt(async () =>
      inits ? this.burst({ rounds: [{ kind: 'init' }] }, verdicts) : undefined,
    );
    if (report) {
      this.supervisor.note({ kind: 'init', params, verdicts });
      this.statistics.addSetUp(report);
      this.loops.note(report.loops);
    }
    this.holds = volumesOf(stencil).map((volume) => holdOnDevices(volume, () => this.syncForSave()));
  }

  private async syncForSave(): Promise<void> {
    if (this.loops.isAsking)
      throw new HaloclineError(
        "An inner loop's until is called in the middle of a step, when fields cannot be saved. Save from onProgress, or use the option snapshots.",
      );
    await (this.options.beforeSave?.() ?? this.fields.sync());
  }

  private burst(
    order: Pick<GroupOrder, 'rounds' | 'amounts' | 'untilTests' | 'stopWhen' | 'goesOn'>,
    verdicts: boolean[] = [],
  ): Promise<BurstReport> {
    const { step: firstStep, params, depth } = this;
    const tracing = Boolean(this.options.tracing) && this.statistics.hasRoomForSpans;
    return this.group.burst({
      ...order,
      firstStep,
      params,
      depth,
      tracing,
      until: this.loops.until(verdicts),
    });
  }
}
