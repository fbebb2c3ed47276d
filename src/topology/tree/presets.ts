import { type Link, pcieLink, type TreeNode } from './tree.js';

const [x8, x16] = [pcieLink(5, 8), pcieLink(5, 16)];

/** A GeForce GTX 590: two GPUs behind a switch of their own, on PCIe 2.0. */
function card(link: Link): TreeNode {
  const gpu = (): TreeNode => ({
    kind: 'gpu',
    label: 'GTX 590',
    link: x16,
    memory: 1.5 * 2 ** 30,
    children: [],
  });
  return { kind: 'switch', label: 'card', link, children: [gpu(), gpu()] };
}

/** The three machines on which PARTANS was measured (Lutz, Fensch and Cole, 2013). */
export const presets: Readonly<Record<string, TreeNode>> = {
  x79: { kind: 'host', label: 'x79', children: [card(x16), card(x16)] },
  'p67-native': { kind: 'host', label: 'p67-native', children: [card(x8), card(x8)] },
  'p67-nf200': {
    kind: 'host',
    label: 'p67-nf200',
    children: [{ kind: 'switch', label: 'NF200 switch', link: x16, children: [card(x16), card(x16)] }],
  },
};

/** Copies of a host, each with one link to a network whose switches never limit. */
export function cluster(host: TreeNode, hosts: number, bytesPerSecond: number): TreeNode {
  const children = Array.from({ length: hosts }, (_, index) => ({
    ...structuredClone(host),
    label: `${host.label} ${index}`,
    link: { bytesPerSecond },
  }));
  return { kind: 'network', label: 'network', children };
}
