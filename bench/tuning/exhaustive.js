/**
 * The best plan on a noise-free simulated machine, from this space: every ordered choice of one or more GPUs,
 * in every grid with one tile each, sized in proportion to their true speeds, under all three schedules and all
 * three transfer orders, at the halo depths 1, 2, 3, 4, 6, 8, 12, 16, 24 and 32 (with two GPUs, at every depth
 * from 1 to 32). One GPU alone counts as one plan.
 *
 * Three shortcuts leave the result as it is, which a test checks. Placements that only exchange identical branches
 * of the tree are simulated once. So are grids that differ only in which axes stay whole, which takes a volume and a
 * stencil that are the same along every axis. And a plan is skipped when a lower bound on its time cannot win.
 *
 * Eight GPUs have 40,320 orders, and the bounds cannot tell most of them apart. So each family of placements with
 * one bound is simulated in turn, and after `limit` simulations the search stops and gives the least bound left too.
 */
import { schedules, transferOrders } from '../../dist/src/halo/strategy.js';
import { Routes } from '../../dist/src/plan/cost/links.js';
import { depthLadder, MAX_SEARCHED_DEPTH } from '../../dist/src/plan/depth-search/search.js';
import { sum } from '../../dist/src/plan/numbers.js';
import { tilingsOf } from '../../dist/src/plan/shapes.js';
import { remember } from '../../dist/src/system/memo.js';
import { secondsPerStep } from '../../dist/src/topology/simulator/execute.js';
import { linksOf, numberedGpus, speedsOf } from '../../dist/src/topology/simulator/hardware.js';
import { partitionOf } from '../../dist/src/topology/simulator/simulate.js';
import { simulatedMachine } from '../../dist/src/topology/simulator/simulated-machine.js';
import { workloadOf } from '../../dist/src/topology/simulator/workload.js';
import { PerformanceModel } from '../../dist/src/tuner/model.js';
import { partition } from '../../dist/src/tuner/search/partitions.js';
import { combinations, product } from '../../dist/src/volume/box.js';
import { leastByCycle, leastByLoad, roundOf, secondsOfPhases } from './bounds.js';
import { choices, groupsOf, orders, rearrangements, shareOuts, signature } from './placements.js';

/** What the tuner would know if its probes were perfect. */
export function truthOf(simulation, program) {
  const { tree, gpuSpeed } = simulation;
  const { devices } = simulatedMachine(simulation);
  return new PerformanceModel(program, devices, new Routes(linksOf(tree)), speedsOf(tree, program, gpuSpeed));
}

function depthsFor({ tree }) {
  const every = Array.from({ length: MAX_SEARCHED_DEPTH }, (_, less) => less + 1);
  return numberedGpus(tree).length > 2 ? depthLadder(MAX_SEARCHED_DEPTH) : every;
}

function plansIn({ program, devices }, depths) {
  let [plans, ordered] = [devices.length, devices.length];
  for (let count = 2; count <= devices.length; count++) {
    ordered *= devices.length + 1 - count;
    plans +=
      ordered *
      tilingsOf(program.shape, count).length *
      depths.length *
      schedules.length *
      transferOrders.length;
  }
  return plans;
}

/** For a grid, each way to spread some GPUs' speeds over its tiles, as its cuts and a speed for each tile. */
function* cutsFor(truth, tiles, gpus) {
  const speedOf = (gpu) => truth.speeds[gpu].secondsPerCell;
  const alike = groupsOf(gpus.map(speedOf)).map((group) => group.map((index) => gpus[index]));
  function* spread([group, ...later], owners) {
    if (!group)
      return yield { tileSizes: partition(truth, tiles, owners).tileSizes, speeds: owners.map(speedOf) };
    const free = [...gpus.keys()].filter((tile) => owners[tile] === undefined);
    for (const chosen of choices(free, group.length))
      yield* spread(
        later,
        Object.assign([...owners], Object.fromEntries(chosen.map((tile, index) => [tile, group[index]]))),
      );
  }
  yield* spread(alike, []);
}

class Search {
  seconds = Infinity;
  simulated = 0;

  constructor(simulation, program, depths) {
    this.tree = simulation.tree;
    this.nodes = numberedGpus(this.tree).map(({ node }) => node);
    this.truth = truthOf(simulation, program);
    this.depths = depths;
  }

  attempt(variant, owners) {
    const placement = [...owners.keys()];
    const plan = { ...variant, placement };
    const tiles = { devices: owners, workers: placement, threads: owners.map(() => 1) };
    const seconds = secondsPerStep(workloadOf(this.truth.program, plan), this.truth, tiles);
    this.simulated++;
    if (seconds < this.seconds) Object.assign(this, { seconds, plan, owners });
  }

  mayWin(seconds) {
    return seconds < this.seconds * (1 - 1e-9);
  }

  /** A filter that passes only the first of the placements that the tree cannot tell apart by their tiles' `roles`. */
  firstOfItsLike(roles) {
    const seen = new Set();
    return (owners) => {
      const key = signature(this.tree, (node) => roles[owners.indexOf(this.nodes.indexOf(node))]);
      return !seen.has(key) && seen.add(key);
    };
  }

  everyPlan() {
    const { truth } = this;
    for (const gpus of this.nodes.flatMap((_, fewer) => choices([...this.nodes.keys()], fewer + 1))) {
      for (const [owners, tiles] of combinations([
        [...orders(gpus)],
        tilingsOf(truth.program.shape, gpus.length),
      ])) {
        const { tileSizes } = partition(truth, tiles, owners);
        for (const [haloDepth, schedule, transfers] of combinations([this.depths, schedules, transferOrders]))
          this.attempt({ tileSizes, haloDepth, schedule, transfers }, owners);
      }
    }
  }

  /** Placements whose GPUs keep their kinds of tile have the same loads, and so make a family with one bound. */
  *familiesOn({ tileSizes, speeds }, gpus) {
    const { truth } = this;
    const allows = (gpu, tile) => truth.speeds[gpu].secondsPerCell === speeds[tile];
    const [anyOwners] = shareOuts(groupsOf(speeds), gpus, allows);
    const ownCells = combinations(tileSizes).map(product);
    if (!this.mayWin(Math.max(...ownCells.map((cells, tile) => cells * speeds[tile])))) return;
    const sharings = new Map();
    for (const haloDepth of gpus.length > 1 ? this.depths : [this.depths.at(-1)]) {
      const bulk = roundOf(truth.program, tileSizes, haloDepth, 'bulk');
      // Deeper halos only add to the cells that a step computes, so what drops out here stays out.
      if (!this.mayWin(Math.max(...bulk.works.map(([{ cells }], tile) => cells * speeds[tile])) / haloDepth))
        return;
      for (const schedule of schedules) {
        const round = roundOf(truth.program, tileSizes, haloDepth, schedule);
        if (!this.mayWin(Math.max(...secondsOfPhases(round, truth, anyOwners).map(sum)) / haloDepth))
          continue;
        const bytes = (end, tile) =>
          round.messages
            .filter((each) => each[end] === tile)
            .map((each) => each.bytes)
            .sort();
        const roles = speeds.map((speed, tile) => `${speed} ${bytes('from', tile)} ${bytes('to', tile)}`);
        const groups = groupsOf(roles);
        const placements = remember(sharings, groups.join(' '), () =>
          [...shareOuts(groups, gpus, allows)].filter(this.firstOfItsLike(roles)),
        );
        for (const owners of placements) {
          for (const [transfers, least] of Object.entries(leastByLoad(round, truth, owners))) {
            if (!this.mayWin(least / haloDepth)) continue;
            const variant = { tileSizes, haloDepth, schedule, transfers };
            yield {
              bound: least / haloDepth,
              turns: this.turnsOf(variant, round, rearrangements(groups, owners)),
            };
          }
        }
      }
    }
  }

  /** Looks at one of some placements on each turn, and simulates it unless it is a repeat or cannot win. */
  *turnsOf(variant, round, placements) {
    const isNew = this.firstOfItsLike([...round.works.keys()]);
    for (const owners of placements) {
      if (this.mayWin(leastByCycle(round, this.truth, owners) / variant.haloDepth) && isNew(owners))
        this.attempt(variant, owners);
      yield;
    }
  }

  *families() {
    const { truth } = this;
    const all = [...this.nodes.keys()];
    const isNew = this.firstOfItsLike(all.map(() => 0));
    for (const gpus of all.flatMap((fewer) => choices(all, all.length - fewer)).filter(isNew)) {
      const tilings = tilingsOf(truth.program.shape, gpus.length);
      const unlike = new Map(tilings.toReversed().map((tiles) => [`${tiles.filter((n) => n > 1)}`, tiles]));
      for (const tiles of unlike.values())
        for (const cuts of cutsFor(truth, tiles, gpus)) yield* this.familiesOn(cuts, gpus);
    }
  }

  /** Gives the least bound among the families that are left open. Looking costs a twentieth of simulating. */
  withShortcuts(limit) {
    let open = [...this.families()].sort((a, b) => a.bound - b.bound);
    for (let looks = 0; open.length > 0 && this.simulated + looks / 20 < limit;) {
      open = open.filter(({ bound, turns }) => {
        if (!this.mayWin(bound)) return false;
        return this.simulated + looks++ / 20 >= limit || !turns.next().done;
      });
    }
    return Math.min(this.seconds, open[0]?.bound ?? Infinity);
  }
}

/**
 * Gives the best plan's `seconds` for a step, the time that none can beat (`atLeast`, which is the same unless the
 * search reached its `limit`), the number of `plans` in the space, and how many were `simulated`. The like of `first`
 * is tried before the rest, since a good start lets more be skipped.
 */
export function exhaustiveSearch(simulation, program, options = {}) {
  const { first, depths = depthsFor(simulation), shortcuts = true, limit = Infinity } = options;
  const search = new Search(simulation, program, depths);
  if (first) {
    const { owners } = partitionOf(first);
    const { tileSizes } = partition(search.truth, first.plan.tiles, owners);
    const { schedule, transfers, haloDepth } = first.plan;
    const nearest = [
      depths.findLast((depth) => depth <= haloDepth),
      depths.find((depth) => depth >= haloDepth),
    ];
    for (const depth of new Set(nearest.filter(Boolean)))
      search.attempt({ tileSizes, haloDepth: depth, schedule, transfers }, owners);
  }
  const atLeast = shortcuts ? search.withShortcuts(limit) : (search.everyPlan(), search.seconds);
  const { seconds, simulated, plan, owners } = search;
  return { seconds, atLeast, simulated, plan, owners, plans: plansIn(search.truth, depths) };
}
