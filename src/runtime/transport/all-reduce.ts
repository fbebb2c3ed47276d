import type { Peers } from './peers.js';

/** Tags from 0 up are free for others. */
const TAG = -1;

function send(peers: Peers, to: number, bytes: Uint8Array): void {
  const payload = peers.allocate(to, bytes.length);
  payload.set(bytes);
  peers.send(to, TAG, payload);
}

async function take(peers: Peers, from: number): Promise<Uint8Array> {
  const { payload, release } = await peers.take(from, TAG);
  const bytes = new Uint8Array(payload);
  release();
  return bytes;
}

/**
 * Merges every worker's bytes, and gives them all the same result. `merge` gets those of lower workers first.
 * They go up a binomial tree and down again, so a group of n needs n - 1 links, and twice log2(n) hops.
 */
export async function allReduce(
  peers: Peers,
  own: Uint8Array,
  merge: (lower: Uint8Array, higher: Uint8Array) => Uint8Array,
): Promise<Uint8Array> {
  const { worker, size } = peers;
  const children: number[] = [];
  for (let stride = 1; !(worker & stride) && worker + stride < size; stride *= 2)
    children.push(worker + stride);
  let result = own;
  for (const child of children) result = merge(result, await take(peers, child));
  if (worker > 0) {
    // Clears the lowest bit that is set.
    const parent = worker & (worker - 1);
    send(peers, parent, result);
    result = await take(peers, parent);
  }
  for (const child of children.toReversed()) send(peers, child, result);
  return result;
}
