import { sizeOfStep } from '../../plan/cost/compute.js';
import { defaultCap } from '../../plan/memory.js';
import type { Kernel, Plan } from '../../plan/plan.js';
import { bytesInSlots } from '../../stencil/program.js';
import { groupsBy, type Trial } from '../../topology/machine.js';
import type { PlanOnMachine } from '../../topology/simulator/simulate.js';
import { type Estimate, isClearlyLess, mean, pool, scaled } from '../../topology/statistics.js';
import type { TimeBudget } from '../../topology/time-budget.js';
import { product } from '../../volume/box.js';
import type { DeviceTimings, StepCosts } from '../candidate.js';
import { completed, USUAL_DEPTH } from '../model.js';
import { race } from '../timing/race.js';
import { shrunk } from '../timing/samples.js';
import type { Trials } from '../timing/trials.js';
import { KERNELS_AT_ONCE, raceKernels } from './kernels.js';

/** So few cells that starting a step is most of its cost. */
const TINY = 2 ** 14;
/** For that reason, a larger volume does at least this many times more cells a second. */
const LARGER_IS_FASTER = 4;
/** Depth must change a timing by this factor to be believed. */
const DEPTH_MATTERS = 1.2;
/** A device this many times slower than the best is not worth the time that its kernels would take. */
const HOPELESS = 10;

/** One device's default plan on a sample, with its time for a step in shallow and in deep rounds. */
class Solo {
  shallow?: Estimate;
  deep?: Estimate;
  trial!: Trial;
  readonly placed: PlanOnMachine;
  readonly cellsPerThread: number;

  constructor(trials: Trials, device: number, cells: number) {
    const { program } = trials.subjectAt(shrunk(trials.subjectAt().program, cells));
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

async function openAll(trials: Trials, solos: readonly Solo[]): Promise<void> {
  const opened = await trials.open(solos.map(({ placed }) => placed));
  solos.forEach((solo, index) => (solo.trial = opened[index]));
}

/** Cards are timed all at once, as they will run. Devices that need the host's cores or memory take turns. */
async function timeSolos(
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

/** Between these ratios of speed, it is for the confidence intervals to say whether two devices differ. */
const [ALIKE, SURELY_UNLIKE] = [1.02, 1.3];

/** Groups of indices whose estimates no clear gap separates. Noise alone should not make tiles uneven. */
function alikeGroups(estimates: readonly Estimate[]): number[][] {
  const groups: number[][] = [];
  let last: Estimate | undefined;
  for (const index of [...estimates.keys()].sort((a, b) => estimates[a].mean - estimates[b].mean)) {
    const ratio = estimates[index].mean / (last?.mean ?? 0);
    if (!last || ratio > SURELY_UNLIKE || (ratio > ALIKE && isClearlyLess(last, estimates[index])))
      groups.push([]);
    groups[groups.length - 1].push(index);
    last = estimates[index];
  }
  return groups;
}

/** Unlike devices get tiles in proportion to these timings, so every error in them is lost on each step. */
const [PRECISE, MOST_REFINEMENTS] = [0.015, 6];

async function refineUnlike(trials: Trials, solos: readonly Solo[], budget: TimeBudget): Promise<void> {
  for (let turn = 0; turn < MOST_REFINEMENTS; turn++) {
    const groups = alikeGroups(solos.map(({ perCell }) => perCell));
    const vague = groups.filter((group) => {
      const { mean, margin } = pool(group.map((index) => solos[index].perCell));
      return margin > PRECISE * mean;
    });
    if (groups.length < 2 || vague.length === 0 || budget.secondsLeft === 0) return;
    await timeSolos(
      trials,
      vague.flat().map((index) => solos[index]),
      budget,
      4,
    );
  }
}

/** A straight line through some alike devices' times on a tiny sample and on a large one. */
function fitCosts(
  tiny: readonly Solo[],
  large: readonly Solo[],
  depth: 'shallow' | 'deep',
  isTiny: boolean,
): StepCosts {
  const [few, many] = [tiny, large].map((solos) => mean(solos.map(({ cellsPerThread }) => cellsPerThread)));
  const [short, long] = [tiny, large].map((solos) => pool(solos.map(({ times }) => times[depth])).mean);
  // Without a slope to go by, a tiny volume is nearly all launch, and a sample kept tiny by its slowness all cells.
  const slope =
    many > 2 * few
      ? Math.max((long - short) / (many - few), long / many / 4)
      : long / many / (isTiny ? 20 : 1);
  return { secondsPerCell: slope, secondsPerLaunch: Math.max(0, Math.min(short, long) - few * slope) };
}

/**
 * Times the stencil on each device alone, on a tiny volume and then on as large a one as the budget allows, and
 * races each family's kernels. `knownKernels`, which won at another size, are then the only rivals.
 */
export async function timeDevices(
  trials: Trials,
  budget: TimeBudget,
  knownKernels?: readonly Kernel[],
): Promise<DeviceTimings[]> {
  const { machine } = trials;
  const { program } = trials.subjectAt();
  const tiny = machine.devices.map((_, device) => new Solo(trials, device, TINY));
  await openAll(trials, tiny);
  await timeSolos(trials, tiny, budget.share(0.15), 1);
  let large = tiny;
  // A lone device has no rival to be weighed against, so when time is short a rough speed will do.
  if (!program.solver && (machine.devices.length > 1 || budget.affords(trials.secondsToOpen))) {
    await trials.close();
    large = machine.devices.map((device, index) => {
      const bytes = Math.min(trials.scratchBytes, (defaultCap(device) ?? Infinity) / (KERNELS_AT_ONCE + 2));
      const inTime = (LARGER_IS_FASTER * trials.longestStep * device.threads) / tiny[index].perCell.mean;
      return new Solo(trials, index, Math.min(inTime, bytes / bytesInSlots(program)));
    });
    await openAll(trials, large);
  }
  await timeSolos(trials, large, budget.share(0.3), 3);

  const slowness = large.map(({ perCell, placed }) => perCell.mean / placed.plan.threads[0]);
  const isWorthwhile = (device: number) => slowness[device] < HOPELESS * Math.min(...slowness);
  await refineUnlike(
    trials,
    large.filter((_, device) => isWorthwhile(device)),
    budget.share(0.4),
  );

  const best = machine.devices.map(() => ({ kernel: {} as Kernel, share: 1 }));
  const families = groupsBy(machine, ({ capabilities }) => capabilities.family).filter(([first]) =>
    isWorthwhile(first),
  );
  for (const [index, family] of families.entries()) {
    const [device] = family;
    const rivals = knownKernels
      ? [knownKernels[device]].filter((kernel) => Object.keys(kernel).length > 0)
      : machine.devices[device].rules.candidates(program).slice(1);
    const part = budget.share(1 / (families.length - index));
    const winner = await raceKernels(trials, large[device].placed, large[device].trial, rivals, part);
    for (const twin of family) best[twin] = winner;
  }
  await trials.close();

  const [{ visits, launches }, isTiny] = [sizeOfStep(program), product(program.shape) <= 2 * TINY];
  const timings: DeviceTimings[] = [];
  for (const group of alikeGroups(large.map(({ perCell }) => perCell))) {
    const [few, many] = [tiny, large].map((solos) => group.map((device) => solos[device]));
    const costs = (depth: 'shallow' | 'deep', share: number): StepCosts => {
      const { secondsPerCell, secondsPerLaunch } = fitCosts(few, many, depth, isTiny);
      return {
        secondsPerCell: (share * secondsPerCell) / visits,
        secondsPerLaunch: secondsPerLaunch / launches,
      };
    };
    for (const device of group) {
      const { kernel, share } = best[device];
      timings[device] = { shallow: costs('shallow', 1), deep: costs('deep', share), kernel };
    }
  }
  return timings;
}
