import type { Device, DeviceTile } from '../../device/device.js';
import { chunkBytesOf, SMALL_BYTES } from '../../plan/cost/links.js';
import { now } from '../../system/clock.js';
import { type Box, cellsIn, slabs } from '../../volume/box.js';
import { receiveHalo, sendHalo } from '../transport/halos.js';
import type { Peers } from '../transport/peers.js';
import { waitUntil } from '../transport/wait-until.js';

/**
 * A halo's whole way between two workers. With `null` at one end it is only the device's own copy to or from the
 * host's pinned memory, which times the link apart from what the host does.
 */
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

/** The worker has one tile, with one axis of 4-byte cells. */
export interface ProbeContext {
  readonly device: Device;
  readonly tile: DeviceTile;
  readonly peers: Peers;
}

/** A start further off than this many milliseconds comes from another host's clock. */
const LONGEST_WAIT = 20;
const CELL_BYTES = 4;

function chunksAt({ low }: Box, bytes: number) {
  const cells = { low, high: [low[0] + bytes / CELL_BYTES] };
  return [...slabs(cells, chunkBytesOf(bytes) / CELL_BYTES)].map((box) => ({
    parts: [{ buffer: 0, box }],
    bytes: cellsIn(box) * CELL_BYTES,
  }));
}

type Chunks = ReturnType<typeof chunksAt>;

/** The model prices a card's packing of a large halo by itself. If it were timed here, it would pass for the host's copy too. */
function unpacked(tile: DeviceTile, [{ bytes }]: Chunks): Pick<DeviceTile, 'read' | 'write'> {
  if (bytes <= SMALL_BYTES) return tile;
  return {
    read: (parts, into) => tile.read(parts, into, 'tile'),
    write: (parts, from) => tile.write(parts, from, 'tile'),
  };
}

/** Gives the time of arrival. Hosts share no clock, so the receiver answers, and half a bare round trip is taken off. */
async function send({ tile, peers }: ProbeContext, chunks: Chunks, to: number, tag: number): Promise<number> {
  await sendHalo(unpacked(tile, chunks), chunks, peers, to, tag);
  await peers.take(to, tag + 1);
  const answered = now();
  peers.send(to, tag + 2);
  await peers.take(to, tag + 3);
  return answered - (now() - answered) / 2;
}

async function receive({ device, tile, peers }: ProbeContext, chunks: Chunks, from: number, tag: number) {
  const parts = chunks.map((chunk) => chunk.parts);
  await receiveHalo(unpacked(tile, chunks), parts, peers, from, tag);
  await device.idle();
  peers.send(from, tag + 1);
  await peers.take(from, tag + 2);
  peers.send(from, tag + 3);
}

/** Does this worker's part of some transfers, all at once. Gives the seconds for those that it began, and 0 for the rest. */
export async function timeTransfers(context: ProbeContext, own: Box, order: ProbeOrder): Promise<number[]> {
  const { device, peers } = context;
  const { transfers, at } = order;
  await peers.connect(
    transfers.flatMap(({ from, to }) => (from === peers.worker && to !== null ? [to] : [])),
  );
  const linkTimers = await Promise.all(
    transfers.map(({ from, to, bytes }) =>
      (from === null || to === null) && (from ?? to) === peers.worker
        ? prepareCopy(context, chunksAt(own, bytes), to === null ? 'read' : 'write')
        : undefined,
    ),
  );
  await device.idle();
  if (at - now() < LONGEST_WAIT) await waitUntil(at);
  const start = now();
  return Promise.all(
    transfers.map(async ({ from, to, bytes }, index) => {
      if (linkTimers[index]) return linkTimers[index]().then(() => (now() - start) / 1000);
      if (from === null || to === null) return 0;
      const [chunks, tag] = [chunksAt(own, bytes), 4 * index];
      const [end] = await Promise.all([
        from === peers.worker ? send(context, chunks, to, tag) : undefined,
        to === peers.worker ? receive(context, chunks, from, tag) : undefined,
      ]);
      return end === undefined ? 0 : Math.max(end - start, (now() - start) / 10) / 1000;
    }),
  );
}

/** Host memory that is already paged in, as a link's is after its first swap. */
let spare = new Uint8Array();

/** For a device whose memory is the host's, the one copy that it makes is its link. */
async function prepareCopy({ device, tile }: ProbeContext, chunks: Chunks, direction: 'read' | 'write') {
  const bytes = chunks.reduce((sum, chunk) => sum + chunk.bytes, 0);
  if (device.prepareCopy) return device.prepareCopy(bytes, direction);
  if (spare.length < bytes) spare = new Uint8Array(bytes).fill(1);
  return async (): Promise<void> => {
    const copies = chunks.map(({ parts, bytes }, index) =>
      tile[direction](parts, spare.subarray(index * chunks[0].bytes).subarray(0, bytes)),
    );
    await Promise.all(copies);
    await device.idle();
  };
}
