import { schedules, transferOrders } from '../halo/strategy.js';
import { type Estimate, mean, sum, varianceOf } from '../topology/statistics.js';
import type { Ranked } from './rank.js';

/** A candidate that was run. */
export interface Entry extends Ranked {
  readonly isDefault: boolean;
  readonly measured: Estimate;
}

/** The seconds for a step that all the evidence points to, and their standard error as a share. */
export interface Verdict {
  readonly seconds: number;
  readonly doubt: number;
}

/** The model is never trusted to tell plans apart more finely than this, and nothing finer is worth complexity. */
const FINEST = 0.01;
/** With no timing repeated, nothing tells luck from speed, and only a predicted gain above this counts. */
const UNREPEATED_DOUBT = 0.2;

/**
 * Weighs each entry's timings against its prediction. Where the timings follow the predictions to within
 * their noise, the model steadies them. Where they do not, it is wrong here, and the timings stand.
 */
function weigh(entries: readonly Entry[]): Verdict[] {
  const freedom = sum(entries.map(({ measured }) => measured.samples - 1));
  const squares = entries.map(
    ({ measured }) => ((measured.samples - 1) * varianceOf(measured)) / measured.mean ** 2,
  );
  const noise = sum(squares) / freedom;
  const errors = entries.map(({ measured }) => noise / measured.samples);
  const misses = entries.map(({ measured, predicted }) => Math.log(measured.mean / predicted));
  const bias = mean(misses);
  if (freedom === 0)
    return entries.map(({ predicted }) => ({ seconds: predicted * Math.exp(bias), doubt: UNREPEATED_DOUBT }));
  const scatter = sum(misses.map((miss) => (miss - bias) ** 2)) / Math.max(1, entries.length - 1);
  const modelError = Math.max(FINEST ** 2, scatter - mean(errors));
  return entries.map(({ predicted }, place) => {
    const trust = modelError / (modelError + errors[place]);
    return {
      seconds: predicted * Math.exp(bias + trust * (misses[place] - bias)),
      doubt: Math.sqrt(trust * errors[place]),
    };
  });
}

function complexity({ plan, isDefault }: Entry): number[] {
  return [
    plan.devices.length,
    isDefault ? 0 : 1,
    plan.placement.length,
    // Faces across later axes are more scattered in memory.
    ...plan.tiles.toReversed(),
    schedules.indexOf(plan.schedule),
    transferOrders.indexOf(plan.transfers),
    plan.haloDepth,
  ];
}

function bySimplicity(a: Entry, b: Entry): number {
  const theirs = complexity(b);
  return (
    complexity(a)
      .map((value, place) => value - theirs[place])
      .find((difference) => difference !== 0) ?? 0
  );
}

/** Entries from best to worst. Those that tie with the fastest come simplest first, unless behind the default. */
export function standings<T extends Entry>(entries: readonly T[]): (T & Verdict)[] {
  const verdicts = weigh(entries);
  const judged = entries
    .map((entry, place) => ({ ...entry, ...verdicts[place] }))
    .sort((a, b) => a.seconds - b.seconds);
  const [fastest] = judged;
  const limit = judged.find(({ isDefault }) => isDefault)?.seconds ?? Infinity;
  // The fastest of several is partly the luckiest, so it must beat the default by twice the usual margin.
  const ties = ({ seconds, doubt, isDefault }: Entry & Verdict) =>
    seconds <= Math.min(limit, fastest.seconds * (1 + (isDefault ? 2 : 1) * Math.max(FINEST, doubt)));
  return [...judged.filter(ties).sort(bySimplicity), ...judged.filter((entry) => !ties(entry))];
}
