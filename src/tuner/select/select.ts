import { schedules, transferOrders } from '../../halo/strategy.js';
import { stepsInRound } from '../../plan/cost/solver.js';
import { couldGain, TIE } from '../benchmark/estimate.js';
import type { SampleRuns } from '../benchmark/sample-runs.js';
import type { Candidate, Timed } from '../candidate.js';
import type { PerformanceModel } from '../model.js';
import { outputsAgree } from './check-output.js';

function complexity({ plan, isDefault }: Candidate): number[] {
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

function bySimplicity(a: Candidate, b: Candidate): number {
  const theirs = complexity(b);
  const differences = complexity(a).map((value, index) => value - theirs[index]);
  return differences.find((difference) => difference !== 0) ?? 0;
}

/** From the fastest first to the most wanted first: those that tie come simplest first, unless behind the default. */
export function byPreference(timed: readonly Timed[]): Timed[] {
  const [fastest] = timed;
  const limit = timed.find(({ isDefault }) => isDefault)?.seconds ?? Infinity;
  // The fastest of several is partly the luckiest, so it must beat the default by twice that one's standard error.
  const ties = ({ seconds, doubt, isDefault }: Timed) =>
    seconds <= Math.min(limit, fastest.seconds * (1 + Math.max(TIE, isDefault ? 2 * doubt : 0)));
  return [...timed.filter(ties).sort(bySimplicity), ...timed.filter((each) => !ties(each))];
}

async function matches(
  runs: SampleRuns,
  { program, devices }: PerformanceModel,
  reference: Candidate,
  candidate: Candidate,
) {
  if (candidate.plan === reference.plan) return true;
  // Enough steps to swap, and to go on from what was swapped.
  const steps = stepsInRound(program, candidate.plan.haloDepth) + (program.solver ? 1 : 2);
  // One after the other, since they may share their workers.
  const expected = await runs.of(reference).trial.output(reference.plan, steps);
  const actual = await runs.of(candidate).trial.output(candidate.plan, steps);
  const families = [...reference.devices, ...candidate.devices].map(
    (index) => devices[index].capabilities.family,
  );
  return outputsAgree(expected, actual, new Set(families).size === 1);
}

/** The most wanted candidate whose output is that of `reference`, which is one of them. */
export async function select(
  runs: SampleRuns,
  model: PerformanceModel,
  reference: Candidate,
  timed: readonly Timed[],
): Promise<{ winner: Timed; others: Timed[] }> {
  const others = byPreference(timed);
  for (let index = 0; ; index++) {
    if (await matches(runs, model, reference, others[index]))
      return { winner: others.splice(index, 1)[0], others };
    others[index] = { ...others[index], isWrong: true };
  }
}

/** A choice is open while another plan could be this many times faster. */
const UNDECIDED = 1.1;

export const isOpenRival = (winner: Timed, rival: Timed): boolean =>
  !rival.isWrong && couldGain(winner, rival) > UNDECIDED;

/**
 * If the choice is open, about the budget that would settle it after tuning has taken `spent` seconds. A standard
 * error falls with the root of the time, and repeats can be had for about three times what single timings took.
 */
export function budgetNeeded(winner: Timed, others: readonly Timed[], spent: number): number | undefined {
  const factors = others
    .filter((rival) => isOpenRival(winner, rival))
    .map((rival) => {
      if (winner.measured.samples + rival.measured.samples === 2) return 3;
      const allowed = Math.log(UNDECIDED * Math.max(1, rival.seconds / winner.seconds));
      return Math.max(2, ((2 * Math.hypot(winner.doubt, rival.doubt)) / allowed) ** 2);
    });
  if (winner.measured.samples === 1) factors.push(3);
  if (factors.length === 0) return undefined;
  const seconds = Math.max(...factors) * spent;
  const unit = 10 ** Math.floor(Math.log10(seconds));
  return Number((Math.ceil(seconds / unit) * unit).toPrecision(1));
}
