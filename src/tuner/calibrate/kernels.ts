import { leastBy } from '../../plan/numbers.js';
import type { Kernel } from '../../plan/plan.js';
import { groupsBy } from '../../topology/machine.js';
import { isProbablyLess } from '../../topology/statistics.js';
import type { TimeBudget } from '../../topology/time-budget.js';
import { type DeviceTimings, varied } from '../candidate.js';
import { race } from '../timing/race.js';
import type { Trials } from '../timing/trials.js';
import type { Solo } from './solo.js';

/** More would take too much scratch memory. */
export const KERNELS_AT_ONCE = 3;
const MOST_ROUNDS = 12;

type BestKernel = Required<Pick<DeviceTimings, 'kernel' | 'kernelGain'>>;

/**
 * The quickest of some kernel settings, and its speed as a multiple of the default's. A likely gain
 * is enough here, since the plan that comes of it must still beat the default plan.
 */
async function raceKernels(
  trials: Trials,
  { placed, trial }: Solo,
  rivals: readonly Kernel[],
  budget: TimeBudget,
): Promise<BestKernel> {
  // The default's trial and the best's stay open beside each batch.
  const atOnce = Math.min(KERNELS_AT_ONCE, trials.roomFor(placed) - 2);
  const waiting = atOnce > 0 ? [...rivals] : [];
  let [best, kernelGain] = [{ kernel: {} as Kernel, trial }, 1];
  while (waiting.length > 0 && budget.affords(2 * trials.secondsToOpen)) {
    const affordable = Math.floor(budget.secondsLeft / (2 * trials.secondsToOpen));
    const kernels = waiting.splice(0, Math.min(atOnce, affordable) || 1);
    const opened = await trials.open(kernels.map((kernel) => varied(placed, { kernels: [kernel] })));
    const entries = [best, ...kernels.map((kernel, index) => ({ kernel, trial: opened[index] }))];
    const runners = entries.map((entry) => ({ trial: entry.trial, variant: placed.plan }));
    const part = budget.share(kernels.length / (kernels.length + waiting.length));
    const timings = await race(trials, runners, part, { rounds: MOST_ROUNDS, dropLosers: true });
    const leader = leastBy([...entries.keys()], (index) => timings[index].mean);
    if (isProbablyLess(timings[leader], timings[0])) {
      best = entries[leader];
      kernelGain *= timings[0].mean / timings[leader].mean;
    }
    await trials.close(
      entries.flatMap((entry) => (entry === best || entry.trial === trial ? [] : [entry.trial])),
    );
  }
  if (best.trial !== trial) await trials.close([best.trial]);
  return { kernel: best.kernel, kernelGain };
}

/** Each device's kernel, raced once for each family that has one of the `solos`. `known` ones are then the only rivals. */
export async function bestKernels(
  trials: Trials,
  solos: readonly Solo[],
  budget: TimeBudget,
  known?: readonly Kernel[],
): Promise<BestKernel[]> {
  const { devices } = trials.machine;
  const best = devices.map((): BestKernel => ({ kernel: {}, kernelGain: 1 }));
  const races = groupsBy({ devices }, ({ capabilities }) => capabilities.family).flatMap((family) => {
    const solo = solos.find(({ placed }) => family.includes(placed.devices[0]));
    return solo ? [{ family, solo }] : [];
  });
  for (const [index, { family, solo }] of races.entries()) {
    const rivals = known
      ? [known[family[0]]].filter((kernel) => Object.keys(kernel).length > 0)
      : devices[family[0]].rules.candidates(trials.subjectAt().program).slice(1);
    const winner = await raceKernels(trials, solo, rivals, budget.share(1 / (races.length - index)));
    for (const device of family) best[device] = winner;
  }
  return best;
}
