import { DeviceLostError } from '../../../device/lost.js';
import type { Plan } from '../../../plan/plan.js';
import type { Stencil } from '../../../stencil/stencil.js';
import { codeOf, HaloclineError, messageOf } from '../../../system/errors.js';
import { SerialQueue } from '../../../system/promises.js';
import { warn, type WarningOptions } from '../../../system/warnings.js';
import { isOnMpi, type Setup } from '../../setup.js';
import { WorkerGroup } from '../../workers/group.js';
import type { InjectedFaults } from '../../workers/injected-faults.js';
import { type Entry, Journal } from './journal.js';
import { isLoss, rollCall, setUpOnSurvivors } from './survivors.js';

/** Every field at one whole step, kept somewhere that outlasts the devices. */
export interface SavedState {
  readonly step: number;
  /** The checkpoint's folder, unless the state is the volume's. */
  readonly path?: string;
  load(group: WorkerGroup): Promise<void>;
}

export interface SupervisorOptions extends WarningOptions {
  /** As the user gave it. */
  readonly plan?: Plan;
  readonly faults?: InjectedFaults;
}

/** Keeps a group at work. When a device is lost it opens another on the survivors and brings it to where the first was. */
export class Supervisor {
  /** There is one from the first `attempt` on. */
  group!: WorkerGroup;
  /** For each device of the present plan, its index in the first. */
  survivors: readonly number[];
  journal = new Journal();
  /** Set while the volume holds parts of two steps. */
  volumeIsTorn = false;
  hasFailed = false;
  private isOpen = false;
  private readonly queue = new SerialQueue();

  constructor(
    private readonly stencil: Stencil,
    private setup: Setup,
    private saved: SavedState,
    private readonly options: SupervisorOptions,
  ) {
    this.survivors = [...setup.devices.keys()];
  }

  /** Notes a change to the tiles, if any device could be left to repeat it. */
  note(entry: Entry): void {
    if (this.survivors.length > 1 && !isOnMpi(this.setup)) this.journal.add(entry);
  }

  /** Notes that the tiles' present state is safe. */
  keep(saved: SavedState): void {
    this.saved = saved;
    this.journal = new Journal();
  }

  /** Does `work` once all earlier work is done, and after each loss of a device does it again from its beginning. */
  attempt<T>(work: (group: WorkerGroup) => Promise<T>): Promise<T> {
    return this.queue.add(async () => {
      if (this.hasFailed)
        throw new HaloclineError(
          `The workers have stopped after an error. ${this.whatIsLeft()} Call close() and start again.`,
        );
      for (;;) {
        let isReady = false;
        try {
          if (!this.isOpen) await this.open();
          isReady = true;
          return await work(this.group);
        } catch (error) {
          // Trouble with a file leaves the tiles as they were.
          if (isReady && codeOf(error) && !this.group.isMidBurst) throw error;
          this.hasFailed = true;
          await this.replan(error);
          this.hasFailed = false;
        }
      }
    });
  }

  close(): Promise<void> {
    return this.queue.add(() => this.closeGroup());
  }

  private async closeGroup(): Promise<void> {
    if (this.isOpen) await this.group.close();
    this.isOpen = false;
  }

  private async open(): Promise<void> {
    const { faults = {} } = this.options;
    const slowdown = this.survivors.map((index) => faults.slowdown?.[index] ?? 1);
    this.group = await WorkerGroup.open(this.setup, { ...faults, slowdown });
    this.isOpen = true;
    await this.saved.load(this.group);
    await this.journal.replay(this.group, this.stencil);
  }

  /** After a worker fails the tiles are at different steps, and the others may wait for it for ever, so all must go. */
  private async replan(error: unknown): Promise<void> {
    // A batch scheduler ends the whole of an MPI job when a part of it fails.
    if (!isLoss(error) || isOnMpi(this.setup)) {
      await this.closeGroup();
      throw error;
    }
    const others = this.isOpen ? await rollCall(this.group) : [];
    const losses = new Map([error, ...others].map((loss) => [loss.deviceIndex, loss.message]));
    await this.closeGroup();

    const cause = [...losses.values()].map((message) => message.replace(/\.?$/, '.')).join(' ');
    const giveUp = (reason: string): never => {
      throw new DeviceLostError(`${cause} ${reason} ${this.whatIsLeft()}`, { cause: error });
    };
    const kept = [...this.survivors.keys()].filter((index) => !losses.has(index));
    if (kept.length === 0) giveUp('No device is left.');
    if (this.volumeIsTorn && !this.saved.path) giveUp('There is no earlier state to go back to.');
    this.setup = await setUpOnSurvivors(this.setup, kept, this.options.plan ?? {}).catch((refusal) =>
      giveUp(`The other devices cannot take over: ${messageOf(refusal)}`),
    );
    this.survivors = kept.map((index) => this.survivors[index]);
    const names = this.setup.plan.devices.join(', ');
    warn(this.options, `${cause} Going back to step ${this.saved.step}, and carrying on with ${names}.`);
  }

  private whatIsLeft(): string {
    const { path, step } = this.saved;
    const volume = this.volumeIsTorn
      ? 'The volume was being brought up to date, and holds parts of two steps'
      : `The volume is still at step ${this.stencil.volume.step}`;
    return path ? `${volume}; resume from step ${step}, which is in ${path}.` : `${volume}.`;
  }
}
