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

/** One worker's share of a result, to which those of higher workers are added in order. */
export interface Reducible {
  /** `higher` is what another worker packed, and is the whole of its buffer. */
  merge(higher: Uint8Array): void;
  pack(): Uint8Array;
  /** On worker 0, once it has every share: the bytes that all are to get. The default is `pack`. */
  finish?(): Uint8Array;
}

/**
 * Merges every worker's share, and gives them all the same result.
 * Shares go up a binomial tree and the result comes down it, so a group of n needs n - 1 links, and twice log2(n) hops.
 */
export async function allReduce(peers: Peers, own: Reducible): Promise<Uint8Array> {
  const { worker, size } = peers;
  const children: number[] = [];
  for (let stride = 1; !(worker & stride) && worker + stride < size; stride *= 2)
    children.push(worker + stride);
  for (const child of children) own.merge(await take(peers, child));
  // Clears the lowest bit that is set.
  const parent = worker & (worker - 1);
  if (worker > 0) send(peers, parent, own.pack());
  const result = worker > 0 ? await take(peers, parent) : (own.finish?.() ?? own.pack());
  for (const child of children.toReversed()) send(peers, child, result);
  return result;
}
