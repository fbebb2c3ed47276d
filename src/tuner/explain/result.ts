import { narrowLinkWarnings } from '../../topology/describe.js';
import type { Candidate } from '../candidate.js';
import type { PerformanceModel } from '../model.js';
import type { TuneResult } from '../options.js';
import type { StoredPlan } from '../store/plans.js';
import type { TuningTarget } from '../target.js';
import { bestAlone, explain, linesOf, timeOf } from './explain.js';

/** What `tune` returns. `isKept` says whether the store took the plan. */
export function resultOf(
  { plan, findings, hurriedBy }: Omit<StoredPlan, 'chosenAt'>,
  model: PerformanceModel,
  { machine, caveat, tree, notes }: TuningTarget,
  { probes, isKept }: { probes: number; isKept: boolean },
): TuneResult {
  const gainOver = (rival?: Candidate) =>
    rival ? timeOf(findings, rival).seconds / findings.winner.seconds : null;
  return {
    plan,
    secondsPerStep: findings.winner.seconds,
    probes,
    simulated: machine.simulated,
    gainOverDefault: gainOver(findings.usual),
    gainOverOneDevice: gainOver(bestAlone(findings)),
    explanation: [
      ...(caveat ? [caveat] : []),
      ...linesOf(explain(model, findings)),
      ...narrowLinkWarnings(tree),
      ...notes,
      ...(hurriedBy === null
        ? []
        : [`The budget of ${hurriedBy} s cut the search short. A larger one searches again.`]),
      ...(isKept ? [] : ['The plan could not be stored, since the cache folder is full or read-only.']),
    ],
  };
}
