import { schedules, type TransferOrder, transferOrders } from '../halo/strategy.js';
import { hillClimb } from '../plan/depth-search/hill-climb.js';
import { MAX_SEARCHED_DEPTH } from '../plan/depth-search/range.js';
import { depthLadder } from '../plan/depth-search/search.js';
import type { Allowance } from '../topology/allowance.js';
import { simulate } from '../topology/simulator/simulate.js';
import { halosOf } from '../topology/simulator/workload.js';
import { leastBy, sum } from '../topology/statistics.js';
import {
  type Candidate,
  candidateOf,
  type Knowledge,
  type Layout,
  layoutOf,
  neighboursOf,
  varied,
} from './layout.js';
import { roughCost } from './rough-cost.js';

/** A candidate with the seconds for a step that the model expects. */
export interface Ranked extends Candidate {
  readonly predicted: number;
}

export function fitsMemory({ program, devices: all }: Knowledge, { plan, devices }: Candidate): boolean {
  const room = devices.map((device) => all[device].memory ?? Infinity);
  if (room.every((bytes) => bytes === Infinity)) return true;
  plan.placement.forEach((place, tile) => (room[place] -= halosOf(program, plan).bytes(tile)));
  return room.every((bytes) => bytes >= 0);
}

/** Runs the candidate's task graphs on the model that the probes gave. */
export function predict(known: Knowledge, candidate: Candidate): Ranked {
  const { plan, devices } = candidate;
  const predicted = fitsMemory(known, candidate)
    ? simulate(known.program, plan, known.modelAt(plan.haloDepth), devices)
    : Infinity;
  return { plan, devices, predicted };
}

export interface Sifted {
  readonly layout: Layout;
  readonly depth: number;
  readonly cost: number;
}

export function atBestDepth(known: Knowledge, layout: Layout): Sifted {
  const options = depthLadder(MAX_SEARCHED_DEPTH).map((depth) => ({
    layout,
    depth,
    cost: roughCost(known, layout, depth),
  }));
  return leastBy(options, ({ cost }) => cost);
}

/** A change must gain this much to be worth making. */
const GAIN = 0.998;

/** Takes the first improving neighbour again and again, and looks at no more than `looks` in all. */
function descend<T>(
  start: T,
  costOf: (item: T) => number,
  around: (item: T) => Iterable<T>,
  looks: number,
): T {
  let best = start;
  for (let improved = true; improved;) {
    improved = false;
    for (const next of around(best)) {
      if (looks-- <= 0) return best;
      improved = costOf(next) < GAIN * costOf(best);
      if (improved) {
        best = next;
        break;
      }
    }
  }
  return best;
}

/** How many layouts each stage keeps, and how many tiles' worth of neighbours it may look at for each. */
const SIFTING = { keep: 24, tiles: 8000 };
const SIMULATING = { keep: 6, within: 1.4 };
const POLISHING = { keep: 4, within: 1.25, tiles: 500 };
const IN_THE_RUNNING = 1.05;

/** Layouts of one kind have the same number of devices, and tiles of about the same shape. */
export function kindOf({ tileSizes, owners }: Layout): string {
  return `${new Set(owners).size} ${tileSizes.map((sizes) => `${sizes.length}/${sum(sizes)}`).sort()}`;
}

export function firstOfEachKind<T>(items: readonly T[], kind: (item: T) => string): T[] {
  const kinds = items.map(kind);
  return items.filter((_, place) => kinds.indexOf(kinds[place]) === place);
}

function sift(known: Knowledge, seeds: readonly Layout[], allowance: Allowance): Sifted[] {
  const byCost = (a: Sifted, b: Sifted) => a.cost - b.cost;
  function* around({ layout: from, depth }: Sifted): Generator<Sifted> {
    if (!allowance.affords()) return;
    for (const layout of neighboursOf(known, from))
      yield { layout, depth, cost: roughCost(known, layout, depth) };
  }
  const improved = seeds
    .map((layout) => atBestDepth(known, layout))
    .filter(({ cost }) => cost < Infinity)
    .sort(byCost)
    .map((seed, place) => {
      const looks = place < SIFTING.keep ? SIFTING.tiles / seed.layout.owners.length : 0;
      return looks ? atBestDepth(known, descend(seed, ({ cost }) => cost, around, looks).layout) : seed;
    });
  return firstOfEachKind(improved.sort(byCost), ({ layout }) => kindOf(layout));
}

/** Threads of one CPU share no link, so taking turns could only slow them. */
function ordersFor({ devices }: Candidate): readonly TransferOrder[] {
  return devices.length > 1 ? transferOrders : ['concurrent'];
}

function climbDepth(known: Knowledge, start: Candidate): Ranked {
  const at = (haloDepth: number) => predict(known, varied(start, { haloDepth }));
  const search = hillClimb({ max: MAX_SEARCHED_DEPTH, start: start.plan.haloDepth });
  let step = search.next();
  while (!step.done) step = search.next(at(step.value).predicted);
  return at(step.value);
}

/** The layout under each schedule, with the transfer order that suits it. Those in the running get their best depth. */
function underEachSchedule(known: Knowledge, { layout, depth }: Sifted): Ranked[] {
  const start = candidateOf(known, layout, { haloDepth: depth, schedule: 'bulk', transfers: 'concurrent' });
  if (layout.owners.length === 1) return [climbDepth(known, start)];
  const best = schedules.map((schedule) =>
    leastBy(
      ordersFor(start).map((transfers) => predict(known, varied(start, { schedule, transfers }))),
      ({ predicted }) => predicted,
    ),
  );
  const least = Math.min(...best.map(({ predicted }) => predicted));
  return best.map((item) => (item.predicted < IN_THE_RUNNING * least ? climbDepth(known, item) : item));
}

/** Tries the transfer orders, nearby depths and nearby placements, which only the simulator tells apart. */
function polish(known: Knowledge, start: Ranked, allowance: Allowance): Ranked {
  function* changes(from: Ranked): Generator<Candidate> {
    const { plan } = from;
    for (const transfers of ordersFor(from))
      if (transfers !== plan.transfers) yield varied(from, { transfers });
    const depths = new Set([plan.haloDepth - 1, plan.haloDepth + 1, plan.haloDepth >> 1, plan.haloDepth * 2]);
    for (const haloDepth of depths)
      if (haloDepth >= 1 && haloDepth <= MAX_SEARCHED_DEPTH) yield varied(from, { haloDepth });
    for (const layout of neighboursOf(known, layoutOf(from))) yield candidateOf(known, layout, plan);
  }
  function* around(from: Ranked): Generator<Ranked> {
    for (const candidate of changes(from)) {
      if (!allowance.affords()) return;
      yield predict(known, candidate);
    }
  }
  return descend(start, ({ predicted }) => predicted, around, POLISHING.tiles / start.plan.placement.length);
}

/**
 * Candidates in the order that the link model expects, fastest first, including the best on one device.
 * Many layouts are sifted roughly, a few are simulated, and fewer still are polished. It measures nothing.
 */
export function rank(known: Knowledge, seeds: readonly Layout[], allowance: Allowance): Ranked[] {
  const sifted = sift(known, seeds, allowance);
  const alone = sifted.find(({ layout }) => new Set(layout.owners).size === 1);
  const ranked: Ranked[] = [];
  for (const [place, item] of sifted.entries()) {
    const isPromising = place < SIMULATING.keep && item.cost < SIMULATING.within * sifted[0].cost;
    if (place === 0 || item === alone || (isPromising && allowance.affords())) {
      ranked.push(...underEachSchedule(known, item));
    }
  }
  const byPrediction = (a: Ranked, b: Ranked) => a.predicted - b.predicted;
  const feasible = ranked.filter(({ predicted }) => predicted < Infinity).sort(byPrediction);
  const favourites = [
    ...new Set([
      ...firstOfEachKind(feasible, (item) => kindOf(layoutOf(item))).slice(0, POLISHING.keep - 1),
      ...feasible,
    ]),
  ]
    .filter(({ predicted }) => predicted < POLISHING.within * feasible[0].predicted)
    .slice(0, POLISHING.keep);
  return feasible
    .map((item) => (favourites.includes(item) ? polish(known, item, allowance) : item))
    .sort(byPrediction);
}
