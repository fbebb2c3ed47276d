/**
 * FluidX3D's multi-GPU benchmark (D3Q19 in f32) on the simulator, with FluidX3D's own schedule. After a step's kernel
 * it takes each cut axis in turn: every card packs and downloads both faces, all wait, and then each uploads and
 * unpacks. Nothing overlaps. One set of assumptions serves every row, and none was fitted to the rates.
 */
import { Routes } from '../../dist/src/plan/cost/links.js';
import { execute } from '../../dist/src/topology/simulator/execute.js';
import { assumptions, linksOf } from '../../dist/src/topology/simulator/hardware.js';
import { JobList } from '../../dist/src/topology/simulator/workload.js';
import { pcieLink } from '../../dist/src/topology/tree/tree.js';
import { percent } from './quality.js';

/** From FluidX3D's README and source: what a cell stores, what a step moves for it, and what it sends across a face. */
const BYTES = { stored: 93, moved: 153, sent: 20 };
const SHARE_OF_BANDWIDTH = 0.8;

/** Memory in GiB and GB/s, the signalling rate of its x16 link, and million cell updates a second on 1, 2, 4 and 8. */
export const cards = [
  { name: 'RTX 2080 Ti', memory: 11, bandwidth: 616, gigatransfers: 8, published: [3194, 5085, 9117] },
  { name: 'V100 SXM2', memory: 32, bandwidth: 900, gigatransfers: 8, published: [4471, 7953, 13135] },
  {
    name: 'A100 SXM4',
    memory: 40,
    bandwidth: 1555,
    gigatransfers: 16,
    published: [8543, 14311, 23411, 37619],
  },
  { name: 'A100 PCIe', memory: 80, bandwidth: 1935, gigatransfers: 16, published: [9657, 15742, 25957] },
  { name: 'H100 SXM5', memory: 80, bandwidth: 3350, gigatransfers: 32, published: [17262, 26838, 46442] },
];

/** The largest cube that fits a card. */
const sideOn = ({ memory }) => Math.floor(Math.cbrt((memory * 2 ** 30) / BYTES.stored));

/** Million cell updates a second with a cut across each of some `axes`, every card on its own link. */
export function simulatedRate(card, axes) {
  const [side, tiles] = [sideOn(card), [...Array(2 ** axes).keys()]];
  const gpu = () => ({ kind: 'gpu', label: card.name, link: pcieLink(card.gigatransfers, 16), children: [] });
  const routes = new Routes(linksOf({ kind: 'host', label: 'host', children: tiles.map(gpu) }));
  // A "cell" of the model is one byte of the card's memory here.
  const secondsPerCell = 1 / (SHARE_OF_BANDWIDTH * card.bandwidth * 1e9);
  const speed = {
    secondsPerCell,
    secondsPerFetchedCell: 0,
    secondsPerLaunch: assumptions.secondsPerLaunch,
    secondsPerPhase: 0,
  };
  const list = new JobList();
  const kernel = (tile, cells, after) =>
    list.add({ kind: 'compute', tile, work: { cells, launches: 1, phases: 1, depth: 1 } }, after);
  const bytes = BYTES.sent * side ** 2;
  const bothFaces = (kind, tile, after) => {
    const face = { from: tile, to: tile, bytes };
    return list.addLeg(kind, face, [list.addLeg(kind, face, after).last]).last;
  };
  let latest = tiles.map((tile) => kernel(tile, BYTES.moved * side ** 3, []));
  for (let axis = 0; axis < axes; axis++) {
    const downloaded = latest.map((job, tile) => bothFaces('send', tile, [kernel(tile, 4 * bytes, [job])]));
    latest = tiles.map((tile) => kernel(tile, 4 * bytes, [bothFaces('receive', tile, downloaded)]));
  }
  const workers = { devices: tiles, workers: tiles, threads: tiles.map(() => 1) };
  const { ends } = execute(list.jobs, { routes, speeds: tiles.map(() => speed) }, workers);
  return (tiles.length * side ** 3) / Math.max(...ends) / 1e6;
}

/** The GB/s at which a card's faces would have to move for swaps to explain all of a published loss of efficiency. */
function impliedSwapRate(card, axes) {
  const stepWith = (cuts) => (2 ** cuts * sideOn(card) ** 3) / (card.published[cuts] * 1e6);
  return (axes * 4 * BYTES.sent * sideOn(card) ** 2) / (stepWith(axes) - stepWith(0)) / 1e9;
}

export function fluidTable() {
  const rows = cards.map((card) => {
    const cells = [0, 1, 2, 3].map((axes) => {
      const [published, simulated] = [card.published[axes], simulatedRate(card, axes)];
      if (!published) return '';
      const error = simulated / published - 1;
      return `${published} / ${Math.round(simulated)} (${error > 0 ? '+' : ''}${percent(error, 0)})`;
    });
    const implied = card.published.slice(1).map((_, fewer) => impliedSwapRate(card, fewer + 1).toFixed(1));
    const link = (assumptions.linkEfficiency * pcieLink(card.gigatransfers, 16).bytesPerSecond) / 1e9;
    return [card.name, ...cells, `${implied.join(', ')} / ${link.toFixed(0)}`];
  });
  return [['Published / simulated', '1 card', '2', '4', '8', 'Swap in GB/s, implied / assumed'], ...rows];
}
