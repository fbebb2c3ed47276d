/**
 * The best plan on a noise-free simulated machine, from this space: every ordered choice of one or more GPUs,
 * in every grid with one tile each, sized in proportion to their true speeds, under all three schedules and all
 * three transfer orders, at the halo depths 1, 2, 3, 4, 6, 8, 12, 16, 24 and 32 (with two GPUs, at every depth
 * from 1 to 32). One GPU alone counts as one plan.
 *
 * Three shortcuts leave the result as it is, which a test checks. Placements that only exchange identical branches
 * of the tree are simulated once. So are grids that differ only in which axes stay whole, which takes a volume and a
 * stencil that are the same along every axis. And a plan is skipped when a lower bound on its time cannot win.
 */
import { tilingsOf } from '../../dist/src/plan/default-cuts.js';
import { schedules, transferOrders } from '../../dist/src/halo/strategy.js';
import { MAX_SEARCHED_DEPTH } from '../../dist/src/plan/depth-search/range.js';
import { depthLadder } from '../../dist/src/plan/depth-search/search.js';
import { Tiling } from '../../dist/src/halo/tiling.js';
import { remember } from '../../dist/src/system/memo.js';
import { Routes } from '../../dist/src/topology/link-model.js';
import { computeSeconds, secondsPerStep } from '../../dist/src/topology/simulator/execute.js';
import { linksOf, numberedGpus, speedsOf } from '../../dist/src/topology/simulator/hardware.js';
import { simulatedMachine } from '../../dist/src/topology/simulator/simulated-machine.js';
import { workloadOf } from '../../dist/src/topology/simulator/workload.js';
import { layOut, layoutOf } from '../../dist/src/tuner/layout.js';
import { cellsIn } from '../../dist/src/volume/box.js';
import { leastRound, workOf } from './bounds.js';

/** What the tuner would know if its probes were perfect. */
export function truthOf(simulation, program) {
  const { tree, gpuSpeed } = simulation;
  const model = { routes: new Routes(linksOf(tree)), speeds: speedsOf(tree, program, gpuSpeed) };
  const { devices } = simulatedMachine(simulation);
  return { program, devices, kernels: devices.map(() => ({})), modelAt: () => model };
}

function* orders(items, length) {
  if (length === 0) return yield [];
  for (const item of items) {
    for (const rest of orders(
      items.filter((other) => other !== item),
      length - 1,
    ))
      yield [item, ...rest];
  }
}

/** The same text for placements that the tree cannot tell apart. */
function signature(node, tileOf) {
  const own = `${node.kind} ${node.link?.bytesPerSecond} ${node.speed}`;
  if (node.kind === 'gpu') return tileOf(node) < 0 ? '' : `${own} ${tileOf(node)}`;
  const parts = node.children.map((child) => signature(child, tileOf)).filter(Boolean);
  return parts.length > 0 ? `${own} (${parts.sort()})` : '';
}

function depthsFor({ tree }) {
  const every = Array.from({ length: MAX_SEARCHED_DEPTH }, (_, less) => less + 1);
  return numberedGpus(tree).length > 2 ? depthLadder(MAX_SEARCHED_DEPTH) : every;
}

/** Layouts grouped by their cuts, since those share task graphs. */
function layoutsOf(simulation, truth, shortcuts) {
  const nodes = numberedGpus(simulation.tree).map(({ node }) => node);
  const [groups, seen, counts] = [new Map(), new Set(), { alone: nodes.length, shared: 0 }];
  for (let count = nodes.length; count > 0; count--) {
    const tilings = tilingsOf(truth.program.shape, count);
    const unlike = shortcuts
      ? [...new Map(tilings.map((tiles) => [`${tiles.filter((n) => n > 1)}`, tiles])).values()]
      : tilings;
    for (const owners of orders([...nodes.keys()], count)) {
      if (count > 1) counts.shared += tilings.length;
      const key = signature(simulation.tree, (node) => owners.indexOf(nodes.indexOf(node)));
      if (shortcuts && seen.has(key)) continue;
      seen.add(key);
      for (const { tileSizes } of unlike.map((tiles) => layOut(truth, tiles, owners))) {
        remember(groups, tileSizes.join(' '), () => ({ tileSizes, placements: [] })).placements.push(owners);
      }
    }
  }
  return { groups: [...groups.values()], counts };
}

/**
 * Gives the best plan's `seconds` for a step, the number of `plans` in the space, and how many were `simulated`.
 * The like of `first` is tried before the rest, since a good start lets more be skipped.
 */
export function exhaustiveSearch(
  simulation,
  program,
  { first, depths = depthsFor(simulation), shortcuts = true } = {},
) {
  const truth = truthOf(simulation, program);
  const model = truth.modelAt();
  const { groups, counts } = layoutsOf(simulation, truth, shortcuts);
  const plans = counts.alone + counts.shared * depths.length * schedules.length * transferOrders.length;
  const best = { seconds: Infinity, plans, simulated: 0 };
  const attempt = (cuts, owners) => {
    const placement = [...owners.keys()];
    const plan = { ...cuts, placement };
    const seconds = secondsPerStep(workloadOf(program, plan), model, { devices: owners, workers: placement });
    best.simulated++;
    if (seconds < best.seconds) Object.assign(best, { seconds, plan, owners });
  };
  if (first) {
    const { owners } = layoutOf(first);
    const haloDepth = depths.findLast((depth) => depth <= first.plan.haloDepth);
    attempt({ ...first.plan, haloDepth, ...layOut(truth, first.plan.tiles, owners) }, owners);
  }
  const mayWin = (seconds) => !shortcuts || seconds < best.seconds * (1 - 1e-9);

  for (const { tileSizes, placements } of groups) {
    const ownCells = new Tiling(tileSizes).boxes.map((box) => ({ cells: cellsIn(box) }));
    const canKeepUp = (tiles, depth) => (owners) =>
      mayWin(
        Math.max(
          ...tiles.map(({ cells }, tile) => computeSeconds(model.speeds[owners[tile]], cells, depth)),
        ) / depth,
      );
    let left = placements.filter(canKeepUp(ownCells, 1));
    for (const haloDepth of ownCells.length > 1 ? depths : [1]) {
      if (left.length === 0) break;
      const work = (schedule) => workOf(program, tileSizes, haloDepth, schedule);
      // Deeper halos only add to the cells that a step computes, so what drops out here stays out.
      left = left.filter(canKeepUp(work('bulk').tiles, haloDepth));
      for (const schedule of schedules) {
        for (const owners of left) {
          const atLeast = leastRound(work(schedule), model, owners);
          for (const transfers of transferOrders) {
            if (mayWin(atLeast[transfers] / haloDepth))
              attempt({ tileSizes, haloDepth, schedule, transfers }, owners);
          }
        }
      }
    }
  }
  return best;
}
