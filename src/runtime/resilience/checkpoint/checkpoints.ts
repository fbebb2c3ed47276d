import { resolve } from 'node:path';
import ndarray from 'ndarray';
import { compile } from '../../../stencil/compile.js';
import type { Stencil } from '../../../stencil/stencil.js';
import { now } from '../../../system/clock.js';
import { codeOf, HaloclineError, messageOf } from '../../../system/errors.js';
import { warn } from '../../../system/warnings.js';
import { storedBytes, storedFields } from '../../fields/catalogue.js';
import type { Records } from '../../fields/records.js';
import { stopWarning } from '../../transport/mpi/launcher.js';
import type { SavedState } from '../recovery/supervisor.js';
import type { Stepper, StepperOptions } from '../../stepper.js';
import { readRecords, stateOfCheckpoint, writeContents } from './contents.js';
import { CheckpointFolder } from './folder.js';
import { History } from './history.js';
import { type Manifest, numbersOf, spellAll } from './manifest.js';
import type { CheckpointOptions } from './options.js';
import { findResumable, type Stretch } from './resume.js';
import { filesOf, type Subject, subjectOf } from './subject.js';

const INTERVAL_SECONDS = 60;
/** Unless `every` says otherwise, a slow disk lengthens the interval until saving takes this share of it. */
const SHARE_OF_TIME = 0.04;

/** One run's use of a checkpoint folder: where it resumes from, when it saves, and the records of its earlier lives. */
export class Checkpoints {
  /** What the run starts from, if not the volume. */
  readonly resumed: SavedState | undefined;
  private readonly earlier: Records;
  private readonly firstStep: number;
  private latest: Pick<Manifest, 'step' | 'values' | 'lastFinite'> | undefined;
  private dueAt = now() + 1000 * INTERVAL_SECONDS;

  private constructor(
    private readonly folder: CheckpointFolder,
    private readonly subject: Subject,
    readonly history: History,
    private readonly every: number | undefined,
    private readonly stretch: Stretch,
    found: Manifest | undefined,
  ) {
    this.resumed = found && stateOfCheckpoint(folder.pathOf(found.step), found.step, found);
    this.earlier = found ? readRecords(folder.pathOf(found.step), found) : {};
    this.firstStep = found?.firstStep ?? stretch.first;
    this.latest = found;
  }

  /** Takes the folder, and refuses it now if it will not do. */
  static async open(
    stencil: Stencil,
    { dir, every, resume }: CheckpointOptions,
    stretch: Stretch,
    options: Pick<StepperOptions, 'params' | 'onWarning' | 'mpi' | 'inputs'>,
  ): Promise<Checkpoints> {
    const subject = subjectOf(stencil, options.params);
    const tooSlow = options.mpi && stopWarning(storedBytes(storedFields(compile(stencil))));
    if (tooSlow) warn(options, tooSlow);
    const folder = await CheckpointFolder.open(resolve(dir), filesOf(subject));
    try {
      const [newest] = folder.steps();
      if (!resume && newest !== undefined)
        throw new HaloclineError(
          `${folder.path} already holds a checkpoint, at step ${newest}. Carry on from it with --resume (checkpoint.resume in a program), or choose another folder.`,
        );
      const history = await History.of(stencil, subject, options.inputs);
      const found = resume
        ? await findResumable(folder, subject, history, stretch, (text) => warn(options, text), options.mpi)
        : undefined;
      return new Checkpoints(folder, subject, history, every, stretch, found);
    } catch (error) {
      folder.close();
      throw error;
    }
  }

  /** The first step after `step` that must be saved. */
  nextStop(step: number): number {
    return this.every ? (Math.floor(step / this.every) + 1) * this.every : Infinity;
  }

  isDue(step: number): boolean {
    return this.every ? step % this.every === 0 : now() >= this.dueAt;
  }

  /** The reductions as they were saved. Adding up a sum again, in another order, could change its last bits. */
  valuesAt(step: number): Record<string, number> | undefined {
    return this.latest?.step === step ? numbersOf(this.latest.values) : undefined;
  }

  /** A sentence on the checkpoint that a blow-up would leave, if there is one. */
  get survivor(): string {
    const step = this.latest?.lastFinite ?? this.latest?.step;
    return step === undefined ? '' : ` The last finite checkpoint, ${this.folder.pathOf(step)}, is kept.`;
  }

  /** A state that is not healthy never pushes out the last one that was. */
  async save(stepper: Stepper, isHealthy = true): Promise<void> {
    const { folder, subject, firstStep, latest } = this;
    const { step } = stepper;
    if (step === latest?.step) return;
    const start = now();
    const lastFinite = latest?.lastFinite ?? (isHealthy ? undefined : latest?.step);
    const values = spellAll(await stepper.values());
    const header = { step, firstStep, ...subject, values, ...this.history.entries, lastFinite };
    try {
      await stepper.fields.keep(async (group) => {
        const records = this.records(stepper, firstStep);
        await folder.add(step, [latest?.step, lastFinite], (path) =>
          writeContents(path, group, header, records),
        );
        return stateOfCheckpoint(folder.pathOf(step), step, subject);
      });
    } catch (error) {
      if (!codeOf(error)) throw error;
      const intact = latest ? ` The checkpoint at step ${latest.step} is intact.` : '';
      throw new HaloclineError(`Step ${step} was not saved. ${messageOf(error)}${intact}`, { cause: error });
    }
    this.latest = header;
    this.dueAt = now() + Math.max(1000 * INTERVAL_SECONDS, (now() - start) / SHARE_OF_TIME);
  }

  /** The records from step `from` on, as if the run had never stopped. */
  records(stepper: Stepper, from = this.stretch.first): Records {
    const joined = Object.entries(stepper.records()).map(([name, { data: recent, shape }]) => {
      const before = this.resumed ? this.earlier[name].data.subarray((from - this.firstStep) * shape[1]) : [];
      const data = new Float64Array(before.length + recent.length);
      data.set(before);
      data.set(recent, before.length);
      return [name, ndarray(data, [data.length / shape[1], shape[1]])];
    });
    return Object.fromEntries(joined) as Records;
  }

  close(): void {
    this.folder.close();
  }
}
