import { now } from '../../system/clock.js';
import type { Box } from '../../volume/box.js';
import { waitUntil } from '../workers/injected-faults.js';
import { NO_PAYLOAD } from './link.js';
import type { WorkerState } from '../workers/state.js';

/** One message between workers. `null` at either end is the other end's host memory. */
export interface Transfer {
  readonly from: number | null;
  readonly to: number | null;
  readonly bytes: number;
}

export interface ProbeOrder {
  readonly transfers: readonly Transfer[];
  /** When to start, by the caller's `now()`. */
  readonly at: number;
}

/** A start further off than this many milliseconds comes from another host's clock. */
const LONGEST_WAIT = 20;

/** Host memory that is already paged in, as a transport's is after its first swap. */
let spare = new Uint8Array();

/**
 * Does this worker's part of some transfers, through the calls that a swap makes. The worker has one tile,
 * with one axis of 4-byte cells starting at `own.low`. Gives the seconds for those that it began, and 0 for the rest.
 */
export async function probe(state: WorkerState, own: Box, { transfers, at }: ProbeOrder): Promise<number[]> {
  const { worker, device, links, mailbox } = state;
  const [tile] = state.tiles.values();
  const partsOf = (bytes: number) => [{ buffer: 0, box: { low: own.low, high: [own.low[0] + bytes / 4] } }];
  const write = (from: Uint8Array) => tile.write(partsOf(from.length), from).then(() => device.idle());
  const signal = (peer: number, tag: number) => links.get(peer)!.send({ tag, payload: NO_PAYLOAD, due: 0 });
  const largest = Math.max(...transfers.map(({ bytes }) => bytes));
  if (spare.length < largest) spare = new Uint8Array(largest).fill(1);

  /** Hosts share no clock, so the receiver answers, and half of a bare round trip is taken off for that. */
  async function send(to: number, bytes: number, tag: number): Promise<number> {
    const link = links.get(to)!;
    const payload = link.allocate(bytes);
    await tile.read(partsOf(bytes), payload);
    link.send({ tag, payload, due: 0 });
    await mailbox.take(tag);
    const answered = now();
    signal(to, tag + 1);
    await mailbox.take(tag + 1);
    return answered - (now() - answered) / 2;
  }

  async function receive(from: number, tag: number): Promise<void> {
    const delivery = await mailbox.take(tag);
    if (delivery.due > 0) await waitUntil(delivery.due);
    await write(delivery.payload);
    delivery.release();
    signal(from, tag);
    await mailbox.take(tag + 1);
    signal(from, tag + 1);
  }

  if (at - now() < LONGEST_WAIT) await waitUntil(at);
  const start = now();
  return Promise.all(
    transfers.map(async ({ from, to, bytes }, place) => {
      if (to === worker && from !== null) await receive(from, 2 * place);
      if ((from ?? to) !== worker) return 0;
      if (from !== null && to !== null) {
        const end = await send(to, bytes, 2 * place);
        return Math.max(end - start, (now() - start) / 10) / 1000;
      }
      await (to === null
        ? tile.read(partsOf(bytes), spare.subarray(0, bytes))
        : write(spare.subarray(0, bytes)));
      return (now() - start) / 1000;
    }),
  );
}
