import { seededRandom } from '../../dist/src/topology/simulator/random.js';
import { pcieLink } from '../../dist/src/topology/tree/tree.js';

/**
 * A host with 2 to 8 GPUs on PCIe 2 or 3, under up to two levels of switches, on links of 4, 8 or 16 lanes.
 * In one tree out of three, one GPU has 60% of the others' speed.
 */
export function randomTree(seed) {
  const random = seededRandom(`tree ${seed}`);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const count = 2 + (seed % 7);
  const gigatransfers = pick([5, 8]);
  const link = () => pcieLink(gigatransfers, pick([4, 8, 16, 16]));
  const slow = seed % 3 === 0 ? Math.floor(random() * count) : -1;
  let made = 0;
  const gpu = () => ({
    kind: 'gpu',
    label: 'GPU',
    link: link(),
    speed: made++ === slow ? 0.6 : 1,
    children: [],
  });
  const branches = (gpus, levels, most) => {
    if (gpus === 0) return [];
    const size = levels === 0 ? 1 : 1 + Math.floor(random() * Math.min(gpus, most));
    const first =
      size === 1
        ? gpu()
        : { kind: 'switch', label: 'switch', link: link(), children: branches(size, levels - 1, size - 1) };
    return [first, ...branches(gpus - size, levels, most)];
  };
  return { kind: 'host', label: `tree ${seed}`, children: branches(count, 2, 4) };
}
