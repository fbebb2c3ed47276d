import { passesOf, secondsForWork } from '../../plan/cost/compute.js';
import { sum } from '../../plan/numbers.js';
import { isStreamed, residences } from '../../plan/memory.js';
import { tileWorkersOf } from '../../topology/simulator/simulate.js';
import { workloadOf } from '../../topology/simulator/workload.js';
import { product } from '../../volume/box.js';
import type { Candidate } from '../candidate.js';
import type { PerformanceModel } from '../model.js';

export const streams = (model: PerformanceModel, candidate: Candidate): boolean =>
  residences(model.allocationOf(candidate)).some(isStreamed);

/** Where the model says a step's time goes on the busiest worker, in seconds. They add up to the prediction. */
function causesOf(model: PerformanceModel, candidate: Candidate): Record<string, number> {
  const { program, speeds } = model;
  const { devices, workers, threads } = tileWorkersOf(candidate);
  const [onCells, inAll] = [workers.map(() => 0), workers.map(() => 0)];
  const visited: number[] = [];
  for (const { action } of workloadOf(program, candidate.plan).typical) {
    if (action.kind !== 'compute' || action.work.phases === 0) continue;
    const { tile, work } = action;
    const seconds = (part: typeof work) =>
      secondsForWork(speeds[devices[tile]], part, threads[tile]) / work.depth;
    onCells[workers[tile]] += seconds({ ...work, launches: 0, phases: 0 });
    inAll[workers[tile]] += seconds(work);
    visited.push(work.cells / work.depth);
  }
  const busiest = inAll.indexOf(Math.max(...inAll));
  const useful = (product(program.shape) * passesOf(program)) / (sum(visited) || 1);
  const waiting = candidate.predicted - inAll[busiest];
  const isStreaming = streams(model, candidate);
  return {
    'its busiest device has more work': onCells[busiest] * useful,
    'it recomputes more halo cells': onCells[busiest] * (1 - useful),
    'it starts more kernels': inAll[busiest] - onCells[busiest],
    'it waits longer for halos': isStreaming ? 0 : waiting,
    'it waits longer for streamed tiles': isStreaming ? waiting : 0,
  };
}

/** The part of a step in which a loser falls furthest behind the winner. */
export function mainCause(model: PerformanceModel, winner: Candidate, loser: Candidate): string {
  const [its, winners] = [causesOf(model, loser), causesOf(model, winner)];
  return Object.keys(its).sort((a, b) => its[b] - winners[b] - (its[a] - winners[a]))[0];
}
