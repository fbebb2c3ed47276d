/** Plans for a volume that is too large for one tile on each worker: devices hold several, or stream them. */
import { sizesInProportion } from '../../halo/tiling.js';
import { deepestRound } from '../../plan/cost/solver.js';
import { secondsOfTiles } from '../../plan/cost/step.js';
import { residences } from '../../plan/memory.js';
import { sum } from '../../plan/numbers.js';
import { byMachineIndex, partitionOf } from '../../topology/simulator/simulate.js';
import type { TimeBudget } from '../../topology/time-budget.js';
import { type Candidate, varied } from '../candidate.js';
import type { PerformanceModel } from '../model.js';

/** Tried beside the default depth. */
const DEPTHS = [8, 16, 32, 64];

/** The same tiles, dealt out again so that a slow card or one on a narrow link has fewer. */
function redealt(model: PerformanceModel, candidate: Candidate): Candidate {
  const { plan, devices } = candidate;
  const held = byMachineIndex(residences(model.allocationOf(candidate)), devices);
  const seconds = secondsOfTiles(model.program, model, partitionOf(candidate), plan.haloDepth, held);
  const rates = devices.map((_, device) => {
    const own = seconds.filter((_, tile) => plan.placement[tile] === device);
    return own.length ** 2 / sum(own);
  });
  const counts = sizesInProportion(plan.placement.length, rates);
  const placement = counts.flatMap((count, device) => Array<number>(count).fill(device));
  const other = model.predict(varied(candidate, { placement }));
  return other.predicted < candidate.predicted ? other : candidate;
}

/** For each set of devices and a few depths, the cuts that `run` would choose within memory. */
export function oversizedCandidates(
  model: PerformanceModel,
  sets: readonly number[][],
  budget: TimeBudget,
): Candidate[] {
  const found: Candidate[] = [];
  for (const devices of sets.toSorted((a, b) => b.length - a.length)) {
    const kernels = devices.map((device) => model.kernels[device]);
    for (const haloDepth of [undefined, ...DEPTHS.filter((depth) => depth <= deepestRound(model.program))]) {
      if (found.length > 0 && !budget.affords()) return found;
      const candidate = model.candidate(devices, { kernels, haloDepth });
      if (candidate) found.push(redealt(model, candidate));
    }
  }
  return found;
}
