import type { Plan } from '../../plan/plan.js';
import type { Trial } from '../../topology/machine.js';
import type { PlanOnMachine } from '../../topology/simulator/simulate.js';
import { type Estimate, pool, scaled } from '../../topology/statistics.js';
import type { TimeBudget } from '../../topology/time-budget.js';
import { product } from '../../volume/box.js';
import { completed, USUAL_DEPTH } from '../model.js';
import { race } from '../timing/race.js';
import { shrunk } from '../timing/samples.js';
import type { Trials } from '../timing/trials.js';

/** Depth must change a timing by this factor to be believed. */
const DEPTH_MATTERS = 1.2;

/** One device's default plan on a sample, with its time for a step in shallow and in deep rounds. */
export class Solo {
  shallow?: Estimate;
  deep?: Estimate;
  trial!: Trial;
  readonly placed: PlanOnMachine;
  readonly cellsPerThread: number;

  constructor(trials: Trials, device: number, cells: number) {
    const { program } = trials.subjectAt(shrunk(trials.subjectAt().program.shape, cells));
    const on = (given: Plan) => completed(program, trials.machine.devices, [device], given);
    this.placed = on({ haloDepth: Math.max(USUAL_DEPTH, on({}).plan.haloDepth) });
    this.cellsPerThread = product(program.shape) / this.placed.plan.threads[0];
  }

  /** Where depth does not matter, the two are one. */
  get times(): { shallow: Estimate; deep: Estimate } {
    const [shallow, deep] = [this.shallow!, this.deep!];
    const both = pool([shallow, deep]);
    return shallow.mean > DEPTH_MATTERS * deep.mean ? { shallow, deep } : { shallow: both, deep: both };
  }

  get perCell(): Estimate {
    return scaled(this.times.deep, 1 / this.cellsPerThread);
  }
}

export async function openAll(trials: Trials, solos: readonly Solo[]): Promise<void> {
  const opened = await trials.open(solos.map(({ placed }) => placed));
  solos.forEach((solo, index) => (solo.trial = opened[index]));
}

/** Cards are timed all at once, as they will run. Devices that need the host's cores or memory take turns. */
export async function timeSolos(
  trials: Trials,
  solos: readonly Solo[],
  budget: TimeBudget,
  rounds: number,
): Promise<void> {
  const inTurn = async (group: readonly Solo[]) => {
    const runners = group.flatMap(({ trial, placed }) =>
      [1, USUAL_DEPTH].map((haloDepth) => ({ trial, variant: { ...placed.plan, haloDepth } })),
    );
    const timings = await race(trials, runners, budget, { rounds });
    for (const solo of group) {
      for (const depth of ['shallow', 'deep'] as const)
        solo[depth] = pool([solo[depth], timings.shift()].filter((each) => each !== undefined));
    }
  };
  const onHost = solos.filter(
    ({ placed }) => trials.machine.devices[placed.devices[0]].capabilities.usesHostMemory,
  );
  await Promise.all(solos.filter((solo) => !onHost.includes(solo)).map((solo) => inTurn([solo])));
  if (onHost.length > 0) await inTurn(onHost);
}
