import { leastBy, sum } from '../../plan/numbers.js';
import type { TimeBudget } from '../../topology/time-budget.js';
import type { Trial, Variant } from '../../topology/machine.js';
import { type Estimate, estimate, isClearlyLess } from '../../topology/statistics.js';
import type { Trials } from './trials.js';

export interface Runner {
  readonly trial: Trial;
  readonly variant: Variant;
}

/** Before this many timings, a confidence interval is too wide to drop anyone by. */
const ROUNDS_FOR_ALL = 3;

/**
 * Times runners in turn, round after round, so that a machine whose speed drifts treats them alike.
 * There is always one round. With `dropLosers`, those clearly behind the leader stop early.
 */
export async function race(
  { machine, sampleSeconds }: Trials,
  runners: readonly Runner[],
  budget: TimeBudget,
  { rounds, dropLosers = false }: { rounds: number; dropLosers?: boolean },
): Promise<Estimate[]> {
  const timings = runners.map((): number[] => []);
  let running = [...runners.keys()];
  for (let round = 1; round <= rounds; round++) {
    const began = machine.now();
    for (const index of running) {
      const { trial, variant } = runners[index];
      timings[index].push(budget.count(await trial.time(variant, sampleSeconds)));
    }
    // The first round also warmed up, so the next takes less: three rounds of swaps for each runner at most.
    const longest = running.map((index) =>
      Math.max(sampleSeconds, 3 * runners[index].variant.haloDepth * timings[index][0]),
    );
    if (round < rounds && !budget.affords(Math.min(machine.now() - began, 1.5 * sum(longest)))) break;
    if (dropLosers && round >= ROUNDS_FOR_ALL) {
      const leader = leastBy(timings.map(estimate), ({ mean }) => mean);
      running = running.filter((index) => !isClearlyLess(leader, estimate(timings[index])));
      if (running.length < 2) break;
    }
    running.reverse();
  }
  return timings.map(estimate);
}
