import { pickSearch, type SearchName, searches } from '../../plan/depth-search/searches.js';
import { leastBy } from '../../plan/numbers.js';
import type { TimeBudget } from '../../topology/time-budget.js';
import { type Candidate, type Findings, isSamePlan, type Timed, varied } from '../candidate.js';
import type { PerformanceModel } from '../model.js';
import { couldGain, estimated, merged, TIE } from './estimate.js';
import type { SampleRuns } from './sample-runs.js';

/** How to search for the halo depth. `start` is the depth that won at another size. */
export interface DepthChoice {
  readonly search: SearchName | 'auto';
  readonly start?: number;
}

type DepthFindings = Pick<Findings, 'search' | 'searched' | 'depthTimings'>;

const [FIRST_ROUNDS, LATER_ROUNDS, MOST_RERUNS] = [3, 4, 12];
/** A rival is run again while it could be this many times faster than the leader. */
const WORTH_RERUNNING = 1.02;
/** A plan that the first race had no time for joins a later one, if the model puts it no further behind than this. */
const CLOSE_BEHIND = 1.1;

const isOnlyProbablyBehind = (rival: Timed, leader: Timed): boolean =>
  rival.seconds > (1 + TIE) * leader.seconds && couldGain(leader, rival) > 1;

/** Times the leader at the depths that a search asks for. Gives it at the quickest of them too, as `best`. */
async function searchDepth(
  runs: SampleRuns,
  model: PerformanceModel,
  leader: Candidate,
  choice: DepthChoice,
  budget: TimeBudget,
): Promise<DepthFindings & { best?: Candidate }> {
  const atDepth = (haloDepth: number) => model.predict(varied(leader, { haloDepth }));
  const max = runs.of(leader).maxDepth;
  const search = choice.search === 'auto' ? pickSearch(max, choice.start !== undefined) : choice.search;
  const searching = searches[search]({ max, start: Math.min(choice.start ?? leader.plan.haloDepth, max) });
  const depthTimings: { depth: number; seconds: number }[] = [];
  for (let step = searching.next(); !step.done;) {
    const next = [atDepth(step.value)];
    if (!budget.affords(runs.secondsToTime(next))) break;
    const [{ measured }] = await runs.race(next, budget, 1);
    depthTimings.push({ depth: step.value, seconds: measured.mean });
    step = searching.next(measured.mean);
  }
  const best =
    depthTimings.length > 0 ? atDepth(leastBy(depthTimings, ({ seconds }) => seconds).depth) : undefined;
  return { search, searched: { plan: leader.plan, devices: leader.devices }, depthTimings, best };
}

/**
 * Runs all the candidates in turn, searches for the leader's halo depth, and then runs again those that could still
 * be the fastest. Gives those that were run, the fastest first.
 */
export async function benchmark(
  runs: SampleRuns,
  model: PerformanceModel,
  candidates: readonly Candidate[],
  choice: DepthChoice,
  budget: TimeBudget,
): Promise<DepthFindings & { timed: Timed[] }> {
  const opened = await runs.open(candidates, budget.share(0.45));
  const forFirst = budget.share(0.3);
  const affordable = opened.filter(
    (_, index) => index < 2 || forFirst.affords(2 * runs.secondsToTime(opened.slice(0, index + 1))),
  );
  let timed = estimated(await runs.race(affordable, forFirst, FIRST_ROUNDS));

  const { best, ...depths } = await searchDepth(runs, model, timed[0], choice, budget.share(0.4));
  const untimed = opened
    .slice(affordable.length)
    .filter(({ predicted }) => predicted < CLOSE_BEHIND * timed[0].predicted);
  const newcomers = untimed.slice(0, 1);
  if (best && ![...timed, ...newcomers].some((each) => isSamePlan(each, best))) newcomers.push(best);

  // What is left over is for checking the winner's output.
  const forReruns = budget.share(0.75);
  for (let rerun = 0; rerun < MOST_RERUNS; rerun++) {
    const [leader, ...others] = timed;
    const rivals = others.filter((rival) => couldGain(leader, rival) > WORTH_RERUNNING);
    // The winner must clearly beat the default, so that is run again at least once, and until it is clearly behind.
    const usual = others.filter(
      (rival) => rival.isDefault && (rerun === 0 || isOnlyProbablyBehind(rival, leader)),
    );
    const again = [...new Set([leader, ...rivals.slice(0, 2), ...usual, ...newcomers.splice(0)])];
    const seconds = 1.5 * runs.secondsToTime(again);
    if (again.length < 2 || !(rerun === 0 ? forReruns.affords(seconds) : seconds < forReruns.secondsLeft))
      break;
    timed = estimated(merged(timed, await runs.race(again, forReruns, LATER_ROUNDS)));
  }
  return { ...depths, timed };
}
