import { leastBy } from '../../plan/numbers.js';
import type { Kernel } from '../../plan/plan.js';
import type { Trial } from '../../topology/machine.js';
import type { PlanOnMachine } from '../../topology/simulator/simulate.js';
import { isProbablyLess } from '../../topology/statistics.js';
import type { TimeBudget } from '../../topology/time-budget.js';
import { varied } from '../candidate.js';
import { race } from '../timing/race.js';
import type { Trials } from '../timing/trials.js';

/** More would take too much scratch memory. */
export const KERNELS_AT_ONCE = 3;
const MOST_ROUNDS = 12;

/**
 * The quickest of some kernel settings, and its time as a share of the default's, whose `trial` is open. A likely gain
 * is enough here, since the plan that comes of it must still beat the default plan.
 */
export async function raceKernels(
  trials: Trials,
  placed: PlanOnMachine,
  trial: Trial,
  rivals: readonly Kernel[],
  budget: TimeBudget,
): Promise<{ kernel: Kernel; share: number }> {
  // The default's trial and the best's stay open beside each batch.
  const atOnce = Math.min(KERNELS_AT_ONCE, trials.roomFor(placed) - 2);
  const waiting = atOnce > 0 ? [...rivals] : [];
  let [best, share] = [{ kernel: {} as Kernel, trial }, 1];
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
      share *= timings[leader].mean / timings[0].mean;
    }
    await trials.close(
      entries.flatMap((entry) => (entry === best || entry.trial === trial ? [] : [entry.trial])),
    );
  }
  if (best.trial !== trial) await trials.close([best.trial]);
  return { kernel: best.kernel, share };
}
