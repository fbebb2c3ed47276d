import type { Link, TreeNode } from './tree.js';

export interface PciFunction {
  readonly address: string;
  readonly link?: Link;
}

export interface PciGpu {
  readonly label: string;
  readonly memory?: number;
  readonly numaNode?: number;
  /** The maker's PCI id, such as `10de`. */
  readonly vendor?: string;
  /** The bridges from the root down, and last the GPU itself. */
  readonly path: readonly PciFunction[];
}

interface Branch extends TreeNode {
  readonly children: Branch[];
}

const INTEL = '8086';
/** One lane of PCIe 1. */
const SLOWEST_LINK = 0.25e9;

/**
 * An Intel Arc card has a switch inside it, below which every link claims to be one lane of PCIe 1.
 * The card's real link is that of the switch's upstream port.
 */
function withoutInnerSwitch({ path, vendor }: PciGpu): readonly PciFunction[] {
  const [upstream, gpu] = [path.at(-3), path[path.length - 1]];
  const isFalse = (gpu.link?.bytesPerSecond ?? Infinity) <= SLOWEST_LINK;
  const isIntel = vendor === undefined ? gpu.link?.maxLanes === 1 : vendor === INTEL;
  return upstream && isFalse && isIntel ? [...path.slice(0, -3), { ...gpu, link: upstream.link }] : path;
}

/**
 * Joins GPUs' paths into one tree. To software a switch is two levels of bridges, and only every other
 * step of a path is a cable or a slot:
 *
 *     root port ══ upstream port ── downstream port ══ GPU
 *                  └──────── one switch ─────────┘
 */
export function treeOfGpus(label: string, gpus: readonly PciGpu[]): TreeNode {
  const host: Branch = { kind: 'host', label, children: [] };
  const childOf = (parent: Branch, node: Omit<TreeNode, 'children'>): Branch => {
    const known = parent.children.find(
      (child) => child.label === node.label && child.address === node.address,
    );
    return known ?? parent.children[parent.children.push({ ...node, children: [] }) - 1];
  };
  const addressOf = ({ path }: PciGpu) => path[path.length - 1].address;
  for (const gpu of gpus.toSorted((a, b) => (addressOf(a) < addressOf(b) ? -1 : 1))) {
    const { label, memory, numaNode } = gpu;
    const path = withoutInnerSwitch(gpu);
    let parent =
      numaNode === undefined ? host : childOf(host, { kind: 'numa', label: `NUMA node ${numaNode}` });
    for (let index = 2 - ((path.length - 1) % 2); index < path.length - 1; index += 2) {
      parent = childOf(parent, { kind: 'switch', label: 'switch', ...path[index] });
    }
    parent.children.push({ kind: 'gpu', label, memory, ...path[path.length - 1], children: [] });
  }
  return host;
}
