import type { Program } from '../../stencil/program.js';
import { bytesPerCell } from '../../volume/field-type.js';
import { accessesOf } from '../../halo/reach.js';
import type { Border, LinkModel, SharedLink } from '../../plan/cost/links.js';
import { sum } from '../../plan/numbers.js';
import { mean } from '../statistics.js';
import { gpusIn, pcieLink, type TreeNode } from '../tree/tree.js';
import type { Speed } from '../../plan/cost/compute.js';

/** What the simulator takes for granted of the hardware. docs/simulator.md gives the reasons. */
export const assumptions = {
  /** The share of a PCIe link's data rate that is left after packet overhead. */
  linkEfficiency: 0.75,
  unknownLink: pcieLink(8, 16).bytesPerSecond!,
  /** Seconds for one copy between a GPU and host memory, however small. */
  messageLatency: 50e-6,
  switchLatency: 0.5e-6,
  secondsPerLaunch: 5e-6,
  /** Between two NUMA nodes. */
  numa: { latency: 1e-6, bytesPerSecond: 20e9 },
  /** Between two hosts. */
  networkLatency: 10e-6,
};

/** And of the host, in seconds. Halos pass through shared pinned memory, so it copies none. */
export const hostCosts = {
  /** For one worker to tell another that a halo has arrived. */
  handOver: 30e-6,
  /** For a worker to follow its task graph and start a phase. */
  phase: 20e-6,
};

/** A tree's GPUs in the order of their names: by host, then by PCI address. */
export function numberedGpus(tree: TreeNode): { node: TreeNode; host: number }[] {
  const hosts = tree.kind === 'network' ? tree.children : [tree];
  return hosts.flatMap((top, host) =>
    gpusIn(top)
      .sort((a, b) => (a.address ?? '').localeCompare(b.address ?? '', 'en'))
      .map((node) => ({ node, host })),
  );
}

export function linksOf(tree: TreeNode): LinkModel {
  const numbers = new Map(numberedGpus(tree).map(({ node }, device) => [node, device]));
  const ports: LinkModel['ports'][number][] = [];
  const shared: SharedLink[] = [];
  const borders: Border[] = [];
  const visit = (node: TreeNode, narrowest: number, latency: number): void => {
    const devices = gpusIn(node).map((gpu) => numbers.get(gpu)!);
    if (node.kind === 'gpu' || node.kind === 'switch') {
      const rate = (node.link?.bytesPerSecond ?? assumptions.unknownLink) * assumptions.linkEfficiency;
      narrowest = Math.min(narrowest, rate);
      const curve = [{ fromBytes: 0, latency, bytesPerSecond: narrowest }];
      if (node.kind === 'gpu') ports[devices[0]] = { up: curve, down: curve };
      else if (devices.length > 1) shared.push({ devices, up: rate, down: rate });
      latency += assumptions.switchLatency;
    } else if (devices.length < numbers.size) {
      // A message passes two borders, one out and one in, so each has half of the latency.
      const { latency, bytesPerSecond } =
        node.kind === 'numa'
          ? assumptions.numa
          : { latency: assumptions.networkLatency, bytesPerSecond: node.link!.bytesPerSecond! };
      borders.push({ devices, latency: latency / 2, bytesPerSecond });
    }
    for (const child of node.children) visit(child, narrowest, latency);
  };
  visit(tree, Infinity, assumptions.messageLatency);
  return { ports, shared, borders, host: { latency: hostCosts.handOver, copies: ports.map(() => null) } };
}

/** A GPU is bound by memory: each pass reads each of its inputs once and writes each of its outputs once. */
export function speedsOf(tree: TreeNode, program: Program, bytesPerSecond: number): Speed[] {
  const traffic = program.sequences.step
    .filter((pass) => program.passes[pass].kind === 'kernel')
    .map((pass) => accessesOf(program)[pass])
    .map(({ radius, writes }) =>
      sum([...radius.keys(), ...writes].map((slot) => bytesPerCell(program.slots[slot]))),
    );
  return numberedGpus(tree).map(({ node }) => ({
    secondsPerCell: (mean(traffic) || 0) / (bytesPerSecond * (node.speed ?? 1)),
    secondsPerFetchedCell: 0,
    secondsPerLaunch: assumptions.secondsPerLaunch,
    secondsPerPhase: hostCosts.phase,
  }));
}
