import { schedules, type TransferOrder, transferOrders } from '../../halo/strategy.js';
import type { Partition } from '../../plan/cost/step.js';
import { hillClimb } from '../../plan/depth-search/hill-climb.js';
import { deepestSearched, depthLadder } from '../../plan/depth-search/search.js';
import { leastBy } from '../../plan/numbers.js';
import { seededRandom } from '../../topology/simulator/random.js';
import { partitionOf } from '../../topology/simulator/simulate.js';
import type { TimeBudget } from '../../topology/time-budget.js';
import { type Candidate, varied } from '../candidate.js';
import type { PerformanceModel } from '../model.js';
import { descend } from './descend.js';
import {
  candidateOf,
  firstOfEachKind,
  kindOf,
  looksFor,
  neighboursOf,
  quickCost,
  shuffled,
  transposesOf,
} from './partitions.js';
import type { Sifted } from './sift.js';

/** How many candidates each stage keeps, how far behind the best, and how many tiles' worth of neighbours it tries. */
const SIMULATING = { keep: 24, within: 1.4 };
/** Nothing is left to find once a plan comes this close to the least time that the formula gives any. */
const AS_GOOD_AS_ANY = 1.01;
const POLISHING = { keep: 6, within: 1.2, tiles: 800 };
const TRANSPOSING = { keep: 2, within: 1.1 };
/** With fewer devices one descent is enough, and with more another takes too long. A disorderly placement must gain, not tie. */
const RESTARTS = { times: 6, fewest: 4, most: 8, leastGain: 1.01 };
/** A depth that the formula puts this many times behind its best is not simulated. */
const WORTH_SIMULATING = 1.5;
/** A schedule this close to the best on a partition also gets its own best depth. */
const IN_THE_RUNNING = 1.15;

/** A simulation's cost grows with the square of the tiles, so past eight fewer are kept. */
function keptOf(usual: number, sifted: readonly Sifted[]): number {
  return Math.max(2, Math.floor(usual * Math.min(1, (8 / (sifted[0]?.cut.owners.length ?? 1)) ** 2)));
}

const timeOf = ({ predicted }: Candidate) => predicted;
export const byPrediction = (a: Candidate, b: Candidate) => a.predicted - b.predicted;

/** Threads of one CPU share no link, so taking turns could only slow them. */
function ordersFor({ devices }: Candidate): readonly TransferOrder[] {
  return devices.length > 1 ? transferOrders : ['concurrent'];
}

function climbDepth(model: PerformanceModel, start: Candidate): Candidate {
  const at = (haloDepth: number) => model.predict(varied(start, { haloDepth }));
  const search = hillClimb({ max: deepestSearched(model.program), start: start.plan.haloDepth });
  let step = search.next();
  while (!step.done) step = search.next(at(step.value).predicted);
  return at(step.value);
}

/** A partition under each schedule, with the transfer order that suits it. */
function underEachSchedule(model: PerformanceModel, { cut, depth, cost }: Sifted): Candidate[] {
  const at = (haloDepth: number) =>
    candidateOf(model, cut, { haloDepth, schedule: 'bulk', transfers: 'concurrent' });
  // The formula may have misjudged by a little what fits.
  const start = at(depth) ?? at(1);
  if (!start) return [];
  if (cut.owners.length === 1) return [climbDepth(model, start)];
  // The formula that prices a solver takes the best schedule for granted, so only running them tells them apart.
  if (model.program.solver) return schedules.map((schedule) => model.predict(varied(start, { schedule })));
  const isPlausible = (haloDepth: number) => quickCost(model, cut, haloDepth) < WORTH_SIMULATING * cost;
  // Time against depth can have several valleys, as where halos grow large enough to be pipelined.
  const depths = depthLadder(deepestSearched(model.program)).filter(
    (haloDepth) => Number.isInteger(Math.log2(haloDepth)) && isPlausible(haloDepth),
  );
  const best = schedules.map((schedule) => {
    const changes = [
      ...ordersFor(start).map((transfers) => ({ transfers })),
      ...(schedule === 'overlap' ? depths : []).map((haloDepth) => ({ haloDepth })),
    ];
    return leastBy(
      changes.map((change) => model.predict(varied(start, { schedule, ...change }))),
      timeOf,
    );
  });
  const least = Math.min(...best.map(timeOf));
  return best.map((each) => (each.predicted < IN_THE_RUNNING * least ? climbDepth(model, each) : each));
}

/** Tries the transfer orders, nearby depths and nearby placements, which only the simulator tells apart. */
function polish(model: PerformanceModel, start: Candidate, budget: TimeBudget): Candidate {
  function* around(from: Candidate): Generator<Candidate> {
    const { plan } = from;
    for (const transfers of ordersFor(from))
      if (transfers !== plan.transfers) yield model.predict(varied(from, { transfers }));
    for (const haloDepth of new Set([
      plan.haloDepth - 1,
      plan.haloDepth + 1,
      plan.haloDepth >> 1,
      plan.haloDepth * 2,
    ]))
      if (haloDepth >= 1 && haloDepth <= deepestSearched(model.program))
        yield model.predict(varied(from, { haloDepth }));
    for (const cut of neighboursOf(model, partitionOf(from))) {
      if (!budget.affords()) return;
      const next = candidateOf(model, cut, plan);
      if (next) yield next;
    }
  }
  return budget.affords()
    ? descend(start, timeOf, around, looksFor(model, partitionOf(start), POLISHING.tiles))
    : start;
}

/** Polishes a plan on each of some other cuts, while time lasts. */
function polishOn(
  model: PerformanceModel,
  { plan }: Candidate,
  cuts: readonly Partition[],
  budget: TimeBudget,
): Candidate[] {
  return cuts
    .flatMap((cut) => (budget.affords() && candidateOf(model, cut, plan)) || [])
    .map((each) => polish(model, each, budget));
}

/** Polishes the leader's grid and its transposes again from shuffled placements, if it may have stopped at a dead end. */
function restarted(model: PerformanceModel, leader: Candidate | undefined, budget: TimeBudget): Candidate[] {
  const count = new Set(leader?.devices).size;
  if (!leader || count < RESTARTS.fewest || count > RESTARTS.most) return [];
  const random = seededRandom('restarts');
  const grids = [partitionOf(leader), ...transposesOf(model, partitionOf(leader))];
  const cuts = Array.from({ length: RESTARTS.times }, (_, turn) =>
    shuffled(model, grids[turn % grids.length], random),
  );
  return polishOn(model, leader, cuts, budget).filter(
    ({ predicted }) => RESTARTS.leastGain * predicted < leader.predicted,
  );
}

/** Simulates the best few partitions and the best on one device, and polishes fewer still. The fastest comes first. */
export function rank(model: PerformanceModel, sifted: readonly Sifted[], budget: TimeBudget): Candidate[] {
  const alone = sifted.find(({ cut }) => new Set(cut.owners).size === 1);
  const simulated: Candidate[] = [];
  const firsts = firstOfEachKind(sifted, ({ cut }) => kindOf(cut));
  for (const [index, each] of sifted.entries()) {
    const isSettled = simulated.some(({ predicted }) => predicted < AS_GOOD_AS_ANY * sifted[0].cost);
    const isRepeat = !firsts.includes(each);
    const isPromising =
      index < keptOf(SIMULATING.keep, sifted) && each.cost < SIMULATING.within * sifted[0].cost;
    if (index === 0 || each === alone || (isPromising && !(isRepeat && isSettled) && budget.affords()))
      simulated.push(...underEachSchedule(model, each).filter(({ predicted }) => predicted < Infinity));
  }
  simulated.sort(byPrediction);
  const kinds = firstOfEachKind(simulated, (each) => kindOf(partitionOf(each)));
  const favourites = [...new Set([...kinds.slice(0, POLISHING.keep / 2), ...simulated])]
    .filter(({ predicted }) => predicted < POLISHING.within * simulated[0].predicted)
    .slice(0, keptOf(POLISHING.keep, sifted));
  const polished = simulated
    .map((each) => (favourites.includes(each) ? polish(model, each, budget) : each))
    .sort(byPrediction);
  const transposed = firstOfEachKind(polished, (each) => kindOf(partitionOf(each)))
    .slice(0, keptOf(TRANSPOSING.keep, sifted))
    .filter(({ predicted }) => predicted < TRANSPOSING.within * polished[0].predicted)
    .flatMap((each) => polishOn(model, each, [...transposesOf(model, partitionOf(each))], budget));
  const all = [...polished, ...transposed].sort(byPrediction);
  return [...all, ...restarted(model, all[0], budget)].sort(byPrediction);
}
