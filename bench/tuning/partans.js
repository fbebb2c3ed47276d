/** The experiments of PARTANS (Lutz, Fensch and Cole, 2013), on the simulator's versions of its three machines. */
import { schedules, transferOrders } from '../../dist/src/halo/strategy.js';
import { depthLadder } from '../../dist/src/plan/depth-search/search.js';
import { searches } from '../../dist/src/plan/depth-search/searches.js';
import { compile } from '../../dist/src/stencil/compile.js';
import { noiseFactor, seededRandom } from '../../dist/src/topology/simulator/random.js';
import { mean } from '../../dist/src/topology/statistics.js';
import { presets } from '../../dist/src/topology/tree/presets.js';
import { candidateOf, partition } from '../../dist/src/tuner/search/partitions.js';
import { truthOf } from './exhaustive.js';
import { heat, workloads } from './stencils.js';

export const truthFor = (tree, stencil) =>
  truthOf({ tree, gpuSpeed: 120e9, noise: 0, seed: 0 }, compile(stencil));

/** Slabs across the first axis on the given GPUs, which is how PARTANS cut. */
function secondsFor(truth, owners, variant) {
  const tiles = truth.program.shape.map((_, axis) => (axis === 0 ? owners.length : 1));
  return candidateOf(truth, partition(truth, tiles, owners), variant).predicted;
}

/** At the best depth, under the best of some schedules and transfer orders. */
function bestSeconds(truth, owners, [ways, orders] = [schedules, transferOrders]) {
  const variants = depthLadder(32).flatMap((haloDepth) =>
    ways.flatMap((schedule) => orders.map((transfers) => ({ haloDepth, schedule, transfers }))),
  );
  return Math.min(...variants.map((variant) => secondsFor(truth, owners, variant)));
}

/** The seconds for a step at depths 1 to 32, on four GPUs. */
export const depthCurve = (truth) =>
  Array.from({ length: 32 }, (_, less) =>
    secondsFor(truth, [0, 1, 2, 3], { haloDepth: less + 1, schedule: 'bulk', transfers: 'concurrent' }),
  );

export const valleysIn = (curve) =>
  [...curve.keys()]
    .filter((at) => curve[at] < (curve[at - 1] ?? Infinity) && curve[at] <= (curve[at + 1] ?? Infinity))
    .map((at) => at + 1);

/** The speed that a search ends at, as a share of the best, when each timing has 5% noise. */
function searched(name, curve, seed) {
  const random = seededRandom(seed);
  const search = searches[name]({ max: curve.length, start: 1 });
  let step = search.next();
  while (!step.done) step = search.next(curve[step.value - 1] * noiseFactor(random, 0.05));
  return Math.min(...curve) / curve[step.value - 1];
}

const plain = [['bulk'], ['concurrent']];

/** A test of one cause: FluidX3D's published rates imply swaps at about this share of their links' rate. */
const slowed = (node) => ({
  ...node,
  link: node.link && { bytesPerSecond: node.link.bytesPerSecond / 5 },
  children: node.children.map(slowed),
});

export function partansTable() {
  const truths = (stencils) =>
    Object.values(presets).flatMap((tree) => stencils.map((stencil) => truthFor(tree, stencil)));
  const all = truths(Object.values(workloads));
  const range = (values, format) =>
    [...new Set([Math.min(...values), Math.max(...values)].map((value) => format(value)))].join(' to ');
  const whole = (share) => `${Math.round(100 * share) + 0}%`;
  const times = (owners) => all.map((truth) => bestSeconds(truth, owners));
  const [one, sameCard, twoCards, inOrder, crossed] = [[0], [0, 1], [0, 2], [0, 1, 2, 3], [0, 2, 1, 3]].map(
    times,
  );
  const gains = (faster, slower) => faster.map((seconds, index) => slower[index] / seconds - 1);
  const speedUp = (...ways) =>
    mean(one.map((seconds, index) => seconds / Math.min(...ways.map((way) => way[index])))).toFixed(2);
  const curves = all.map(depthCurve);
  const bestDepths = Object.keys(workloads).map((name, which, names) => {
    const own = curves.filter((_, index) => index % names.length === which);
    return `${name}: ${range(
      own.map((curve) => 1 + curve.indexOf(Math.min(...curve))),
      String,
    )}`;
  });
  const plainGains = (faster, slower) =>
    gains(...[faster, slower].map((owners) => all.map((truth) => bestSeconds(truth, owners, plain))));
  const both = (best, bulk) =>
    `${range(bulk, whole)} under bulk, ${range(best, whole)} under the best strategy`;
  const small = (change, strategies) => {
    const gains = Object.values(presets).map((tree) => {
      const truth = truthFor(change(tree), heat([128, 128, 128]));
      const several = [
        [0, 2],
        [0, 1, 2, 3],
      ].map((owners) => bestSeconds(truth, owners, strategies));
      return bestSeconds(truth, [0], strategies) / Math.min(...several);
    });
    return range(gains, (gain) => `${gain.toFixed(2)}×`);
  };
  const ends = (name) =>
    curves.flatMap((curve, index) =>
      [1, 2, 3, 4, 5].map((seed) => searched(name, curve, `${index} ${seed}`)),
    );
  return [
    ['Experiment', 'Simulated'],
    [
      'Valleys in each curve',
      range(
        curves.map((curve) => valleysIn(curve).length),
        String,
      ),
    ],
    ['Best depth', bestDepths.join('; ')],
    ['Separate cards over one card', both(gains(twoCards, sameCard), plainGains([0, 2], [0, 1]))],
    ['Tiles in order over crossed', both(gains(inOrder, crossed), plainGains([0, 1, 2, 3], [0, 2, 1, 3]))],
    [
      '128³, several GPUs over one',
      `${small((tree) => tree, plain)} under bulk, ${small((tree) => tree)} under the best strategy`,
    ],
    [
      'The same, with links at a fifth of their rate',
      `${small(slowed, plain)} under bulk, ${small(slowed)} under the best strategy`,
    ],
    ['Mean speed-up', `${speedUp(sameCard, twoCards)} on two, ${speedUp(inOrder, crossed)} on four`],
    ['Hill climbing', range(ends('hill-climb'), whole)],
    ['Dichotomic search', range(ends('dichotomic'), whole)],
  ];
}
