import { assignmentsOf } from '../../plan/assignments.js';
import { nodeOfCard, type NumaNode, numaNodes, pinTo } from '../../system/numa.js';
import type { Setup } from '../setup.js';

/** A card's own node. A CPU's workers take one each, if the plan has given it as many as there are. */
function nodeOf({ plan, devices }: Setup, worker: number): NumaNode | undefined {
  const assignments = assignmentsOf(plan);
  const { device, threads } = assignments[worker];
  if (devices[device].busAddress) return nodeOfCard(devices[device].busAddress);
  const siblings = assignments.filter((other) => other.device === device);
  const nodes = siblings.length > 1 ? numaNodes() : [];
  if (nodes.length !== siblings.length) return undefined;
  const node = nodes[siblings.indexOf(assignments[worker])];
  return threads <= node.cores.length ? node : undefined;
}

/** Keeps this worker, and the memory that it touches from now on, near its device. It undoes an earlier run's pinning. */
export function pinWorker(setup: Setup, worker: number): Promise<void> {
  const { device } = assignmentsOf(setup.plan)[worker];
  return pinTo(nodeOf(setup, worker), setup.devices[device].capabilities.worker);
}
