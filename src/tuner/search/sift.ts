import type { Partition } from '../../plan/cost/step.js';
import { deepestSearched, depthLadder } from '../../plan/depth-search/search.js';
import { leastBy } from '../../plan/numbers.js';
import { seededRandom } from '../../topology/simulator/random.js';
import type { TimeBudget } from '../../topology/time-budget.js';
import type { PerformanceModel } from '../model.js';
import { descend } from './descend.js';
import { firstOfEachKind, kindOf, looksFor, neighboursOf, quickCost, shuffled } from './partitions.js';

/** A partition at the depth that suits it, with its cost by formula. */
export interface Sifted {
  readonly cut: Partition;
  readonly depth: number;
  readonly cost: number;
}

export function atBestDepth(model: PerformanceModel, cut: Partition): Sifted {
  const options = depthLadder(deepestSearched(model.program)).map((depth) => ({
    cut,
    depth,
    cost: quickCost(model, cut, depth),
  }));
  return leastBy(options, ({ cost }) => cost);
}

/** How many kinds of partition are improved, and how many tiles' worth of neighbours each descent may look at. */
const DESCENTS = { kinds: 16, tiles: 4000 };
/** The kinds that then lead start again from shuffled placements, since one descent stops at the first dead end. */
const RESTARTS = { kinds: 4, within: 1.15, times: 4 };

/** The formula cannot order placements as close as this, so they all go on to the simulator. */
const NEAR_TIE = 1.08;

const byCost = (a: Sifted, b: Sifted) => a.cost - b.cost;
const bestOfEachKind = (all: Sifted[]) => firstOfEachKind(all.toSorted(byCost), ({ cut }) => kindOf(cut));

/** The best placement found for each kind of partition, and near ties with the best of all, cheapest first. It builds no task graph. */
export function sift(model: PerformanceModel, seeds: readonly Partition[], budget: TimeBudget): Sifted[] {
  function* around({ cut: from, depth }: Sifted): Generator<Sifted> {
    if (!budget.affords()) return;
    for (const cut of neighboursOf(model, from)) yield { cut, depth, cost: quickCost(model, cut, depth) };
  }
  const improved = (start: Sifted): Sifted =>
    atBestDepth(
      model,
      descend(start, ({ cost }) => cost, around, looksFor(model, start.cut, DESCENTS.tiles)).cut,
    );
  const random = seededRandom('placements');
  const reordered = ({ cut: from, depth }: Sifted): Sifted => {
    const cut = shuffled(model, from, random);
    return { cut, depth, cost: quickCost(model, cut, depth) };
  };

  const started = bestOfEachKind(seeds.map((cut) => atBestDepth(model, cut)));
  const found = bestOfEachKind(
    started.map((seed, index) => (index < DESCENTS.kinds ? improved(seed) : seed)),
  );
  const leaders = found
    .slice(0, RESTARTS.kinds)
    .filter(({ cut, cost }) => new Set(cut.owners).size > 2 && cost < RESTARTS.within * found[0].cost);
  const restarted = leaders.flatMap((leader) =>
    Array.from({ length: RESTARTS.times }, () => improved(reordered(leader))),
  );
  const best = bestOfEachKind([...found, ...restarted]).filter(({ cost }) => cost < Infinity);
  const nearTies = restarted.filter((each) => !best.includes(each) && each.cost < NEAR_TIE * best[0].cost);
  return [...best, ...nearTies].sort(byCost);
}
