import { sizeOfStep } from '../../plan/cost/compute.js';
import { bytesPerOuterCell, defaultCap } from '../../plan/memory.js';
import type { Kernel } from '../../plan/plan.js';
import { type Estimate, isClearlyLess, mean, pool } from '../../topology/statistics.js';
import type { TimeBudget } from '../../topology/time-budget.js';
import { product } from '../../volume/box.js';
import type { DeviceTimings, StepCosts } from '../candidate.js';
import type { Trials } from '../timing/trials.js';
import { bestKernels, KERNELS_AT_ONCE } from './kernels.js';
import { openAll, Solo, timeSolos } from './solo.js';

/** So few cells that starting a step is most of its cost. */
const TINY = 2 ** 14;
/** For that reason, a larger volume does at least this many times more cells a second. */
const LARGER_IS_FASTER = 4;
/** A device this many times slower than the best is not worth the time that its kernels would take. */
const HOPELESS = 10;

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
  const cellsThatFit = machine.devices.map(
    (device) =>
      Math.min(trials.scratchBytes, (defaultCap(device) ?? Infinity) / (KERNELS_AT_ONCE + 2)) /
      bytesPerOuterCell(program),
  );
  // A solver has so many kernels to compile for each shape that it gets only one.
  const tiny = cellsThatFit.map((cells, device) => new Solo(trials, device, program.solver ? cells : TINY));
  await openAll(trials, tiny);
  await timeSolos(trials, tiny, budget.share(0.15), 1);
  let large = tiny;
  // A lone device has no rival to be weighed against, so when time is short a rough speed will do.
  if (!program.solver && (machine.devices.length > 1 || budget.affords(trials.secondsToOpen))) {
    await trials.close();
    large = machine.devices.map(({ threads }, device) => {
      const inTime = (LARGER_IS_FASTER * trials.longestStep * threads) / tiny[device].perCell.mean;
      return new Solo(trials, device, Math.min(inTime, cellsThatFit[device]));
    });
    await openAll(trials, large);
  }
  await timeSolos(trials, large, budget.share(0.3), 3);

  const slowness = large.map(({ perCell, placed }) => perCell.mean / placed.plan.threads[0]);
  const worthwhile = large.filter((_, device) => slowness[device] < HOPELESS * Math.min(...slowness));
  await refineUnlike(trials, worthwhile, budget.share(0.4));
  const best = await bestKernels(trials, worthwhile, budget, knownKernels);
  await trials.close();

  const [{ visits, launches }, isTiny] = [sizeOfStep(program), product(program.shape) <= 2 * TINY];
  const timings: DeviceTimings[] = [];
  for (const group of alikeGroups(large.map(({ perCell }) => perCell))) {
    const [few, many] = [tiny, large].map((solos) => group.map((device) => solos[device]));
    const [shallow, deep] = (['shallow', 'deep'] as const).map((depth): StepCosts => {
      const { secondsPerCell, secondsPerLaunch } = fitCosts(few, many, depth, isTiny);
      return { secondsPerCell: secondsPerCell / visits, secondsPerLaunch: secondsPerLaunch / launches };
    });
    for (const device of group) {
      const secondsPerCell = deep.secondsPerCell / best[device].kernelGain;
      timings[device] = { shallow, deep: { ...deep, secondsPerCell }, ...best[device] };
    }
  }
  return timings;
}
