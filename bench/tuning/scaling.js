/** Periodic heat diffusion on simulated clusters. The tuner's ranking picks each plan, given the true model. */
import { bestTiling } from '../../dist/src/plan/cuts.js';
import { compile } from '../../dist/src/stencil/compile.js';
import { formatShape } from '../../dist/src/system/format.js';
import { formatDuration } from '../../dist/src/topology/describe.js';
import { leastBy } from '../../dist/src/plan/numbers.js';
import { cluster } from '../../dist/src/topology/tree/presets.js';
import { pcieLink } from '../../dist/src/topology/tree/tree.js';
import { candidateOf, tilesOf } from '../../dist/src/tuner/search/partitions.js';
import { atBestDepth } from '../../dist/src/tuner/search/sift.js';
import { arrangements } from '../../dist/src/tuner/search/seeds.js';
import { truthOf } from './exhaustive.js';
import { percent } from './quality.js';
import { heat } from './stencils.js';

const GPUS_ON_HOST = 4;
const GPU_SPEED = 700e9;

/** Each GPU has its own PCIe 4.0 x16 link. */
function clusterOf(gpus, network) {
  const gpu = () => ({ kind: 'gpu', label: 'GPU', link: pcieLink(16, 16), children: [] });
  const host = {
    kind: 'host',
    label: 'host',
    children: Array.from({ length: Math.min(gpus, GPUS_ON_HOST) }, gpu),
  };
  return cluster(host, Math.ceil(gpus / GPUS_ON_HOST), network);
}

/** The default tiling, in the best blocks for hosts, at the best depth, under `overlap` or `split`. */
export function planOn(gpus, shape, network = 25e9) {
  const program = compile(heat(shape, 'periodic'));
  const truth = truthOf({ tree: clusterOf(gpus, network), gpuSpeed: GPU_SPEED, noise: 0, seed: 0 }, program);
  const tiles = bestTiling(program, gpus);
  const cuts = arrangements(truth, [...truth.devices.keys()]).filter(
    (cut) => `${tilesOf(cut)}` === `${tiles}`,
  );
  const { cut, depth } = leastBy(
    cuts.map((each) => atBestDepth(truth, each)),
    ({ cost }) => cost,
  );
  const ranked = ['overlap', 'split'].map((schedule) =>
    candidateOf(truth, cut, { haloDepth: depth, schedule, transfers: 'concurrent' }),
  );
  return leastBy(ranked, ({ predicted }) => predicted);
}

const grids = [
  [1, 1, 1],
  [2, 2, 1],
  [4, 2, 2],
  [4, 4, 4],
  [8, 8, 4],
];
const STRONG = [2048, 2048, 2048];

export function scalingTable() {
  const runs = grids.map((grid) => {
    const gpus = grid[0] * grid[1] * grid[2];
    const grown = (side) => grid.map((count) => side * count);
    return {
      gpus,
      small: planOn(gpus, grown(512)),
      large: planOn(gpus, grown(1024)),
      strong: planOn(gpus, STRONG),
    };
  });
  const rows = runs.map((run) => {
    const cell = (key, share) =>
      `${formatDuration(run[key].predicted)}, ${percent(runs[0][key].predicted / run[key].predicted / share, 0)}`;
    const { tiles, haloDepth, schedule } = run.strong.plan;
    return [
      run.gpus,
      cell('small', 1),
      cell('large', 1),
      cell('strong', run.gpus),
      `${formatShape(tiles)}, ${haloDepth}, ${schedule}`,
    ];
  });
  return [
    ['GPUs', 'Weak, 512³ each', 'Weak, 1024³ each', 'Strong, 2048³', 'Strong: tiles, depth, schedule'],
    ...rows,
  ];
}
