/** How far memory lets a plan change: to a deeper halo, or to other cuts. */
import { halosFor, reachOf } from './shapes.js';
import { deepestSearched, depthLadder, type DepthRange } from './depth-search/search.js';
import { type Allocation, hostUsage, residences, volumeBytes } from './memory.js';
import { sum } from './numbers.js';

function changed(allocation: Allocation, changes: Partial<Allocation['plan']>): Allocation {
  return { ...allocation, plan: { ...allocation.plan, ...changes } };
}

/** A change may not leave a device holding fewer tiles at once, which would cost more than it gained. */
function staysWithinCaps(before: Allocation, after: Allocation): boolean {
  const was = residences(before);
  return residences(after).every((is, device) => is === 'resident' || is === was[device]);
}

/** The deepest halo worth trying: one that is no thicker than the tiles, and that the caps and `isAffordable` allow. */
export function deepestUseful(
  allocation: Allocation,
  isAffordable: (deeper: Allocation) => boolean = () => true,
): number {
  const { program, plan } = allocation;
  const limits = reachOf(program).map((reach, axis) =>
    plan.tileSizes[axis].length > 1 || program.wraps[axis]
      ? Math.floor(Math.max(...plan.tileSizes[axis]) / reach)
      : Infinity,
  );
  const deepest = depthLadder(Math.max(1, Math.min(deepestSearched(program), ...limits))).findLast(
    (haloDepth) => {
      const deeper = changed(allocation, { haloDepth });
      return haloDepth > plan.haloDepth && staysWithinCaps(allocation, deeper) && isAffordable(deeper);
    },
  );
  return deepest ?? plan.haloDepth;
}

/** Room for deeper halos may add this share to the tiles' memory, or this many bytes to small ones. */
const [SPARE_SHARE, SPARE_BYTES] = [0.25, 2 ** 25];

/** The depths that `haloDepth: 'online'` will try. */
export function onlineDepths(allocation: Allocation): DepthRange {
  const bytesIn = ({ program, plan }: Allocation) => {
    const halos = halosFor(program, plan);
    return sum(plan.placement.map((_, tile) => halos.bytes(tile)));
  };
  const usual = bytesIn(allocation);
  const room = usual + Math.max(SPARE_SHARE * usual, SPARE_BYTES);
  const max = deepestUseful(allocation, (deeper) => bytesIn(deeper) <= room);
  return { max, start: allocation.plan.haloDepth };
}

/** While cuts move, a host holds the old tiles and the new, its share of the volume, and the cells on their way. */
function hostsCanRecut(allocation: Allocation): boolean {
  const hosts = hostUsage(allocation);
  const share = volumeBytes(allocation.program) / hosts.length;
  return hosts.every(({ host, bytes }) => 2 * (share + bytes) <= host.memoryBytes);
}

function halfway(from: readonly number[], to: readonly number[]): number[] {
  let [total, cut] = [0, 0];
  return from.map((size, index) => {
    const start = cut;
    total += (size + to[index]) / 2;
    cut = Math.round(total);
    return cut - start;
  });
}

/** Each try goes half as far as the one before. */
const TRIES = 3;

/** Tile sizes as near to `wanted` as memory allows, if it allows any move. */
export function affordableSizes(allocation: Allocation, wanted: number[][]): number[][] | undefined {
  const present = allocation.plan.tileSizes;
  for (let tries = 0, tileSizes = wanted; tries < TRIES && `${tileSizes}` !== `${present}`; tries++) {
    const moved = changed(allocation, { tileSizes });
    if (staysWithinCaps(allocation, moved) && hostsCanRecut(moved)) return tileSizes;
    tileSizes = tileSizes.map((sizes, axis) => halfway(present[axis], sizes));
  }
  return undefined;
}
