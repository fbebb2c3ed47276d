import { copiesThatFit } from '../../plan/memory.js';
import { sum } from '../../plan/numbers.js';
import type { Machine, Subject, Trial } from '../../topology/machine.js';
import type { PlanOnMachine } from '../../topology/simulator/simulate.js';

/** The rest of a host's memory is left to the user's own volume and program. */
const HOST_SHARE = 0.5;

/** Sets plans up on one machine, and knows how large and long a trial the `budget`, in seconds, allows. */
export class Trials {
  /** About how long setting up a trial takes. The first also starts workers, so older figures fade. */
  secondsToOpen = 0;
  private readonly opened = new Set<Trial>();

  constructor(
    readonly machine: Machine,
    readonly subjectAt: (shape?: readonly number[]) => Subject,
    readonly budget: number,
  ) {}

  /** How long one timing runs. */
  get sampleSeconds(): number {
    return Math.min(0.25, this.budget / Math.max(300, 50 * this.machine.devices.length));
  }

  /** A sample volume is kept so small that a step takes no longer than this. A solver's is a round in itself. */
  get longestStep(): number {
    return this.budget / (this.subjectAt().program.solver ? 100 : 2000);
  }

  get scratchBytes(): number {
    return this.machine.scratchBytes(this.budget / 40);
  }

  /** How many trials like this one memory could hold at once. */
  roomFor({ plan, devices }: PlanOnMachine): number {
    const { program } = this.subjectAt(plan.tileSizes.map(sum));
    return copiesThatFit(
      { program, plan, devices: devices.map((index) => this.machine.devices[index]) },
      HOST_SHARE,
    );
  }

  /** Sets plans up side by side, each on the shape that its tiles add up to. */
  async open(plans: readonly PlanOnMachine[]): Promise<Trial[]> {
    const began = this.machine.now();
    const results = await Promise.allSettled(
      plans.map(async ({ plan, devices }) => {
        const trial = await this.machine.open(this.subjectAt(plan.tileSizes.map(sum)), plan, devices);
        this.opened.add(trial);
        return trial;
      }),
    );
    // Most of it is compiling, which like plans share.
    const distinct = new Set(plans.map(({ plan }) => JSON.stringify([plan.tileSizes, plan.kernels])));
    this.secondsToOpen = Math.max(this.secondsToOpen / 2, (this.machine.now() - began) / distinct.size);
    return results.map((result) => {
      if (result.status === 'rejected') throw result.reason;
      return result.value;
    });
  }

  /** Closes these trials, or all that are open. */
  async close(trials: readonly Trial[] = [...this.opened]): Promise<void> {
    await Promise.all(trials.filter((trial) => this.opened.delete(trial)).map((trial) => trial.close()));
  }
}
