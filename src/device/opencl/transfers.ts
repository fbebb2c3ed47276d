/**
 * Moves packed parts between the host and a card's tiles. A halo is packed in its turn on the compute queue, and
 * crosses the link on a queue of its own, under the computing that follows:
 *
 *     compute     edges | pack | core ................ | unpack | edges
 *     downloads                | to the host |
 *     uploads                       | from the host |
 *
 * Two queues never use one buffer at the same time, which OpenCL leaves undefined.
 */
import type { LeftAlone, Part } from '../device.js';
import type { Storage, Transfers } from '../gpu/storage.js';
import { packedLayout, stagedRanges } from '../packing.js';
import type { ClBuffer } from './api/buffer.js';
import type { ClEvent } from './api/event.js';
import type { ClQueue } from './api/queue.js';
import type { ComputeQueue } from './queue.js';
import { PinnedMemory } from './transfers/pinning.js';
import { pollFor } from './transfers/polling.js';
import { isQuickToCopy, type Rectangle, rectanglesOf } from './transfers/rectangles.js';
import { StagingBuffers } from './transfers/staging.js';

type Direction = 'read' | 'write';

/** Up to this size a transfer takes less time than an event between two queues, so it stays on the compute queue. */
const SMALL_BYTES = 2 ** 16;
/** For each direction. */
const MOST_STAGING_BYTES = 2 ** 27;

/** Gives the last command, if there is any. */
function copyRectangles(
  queue: ClQueue,
  direction: Direction,
  rectangles: readonly Rectangle[],
  host: Uint8Array,
) {
  let last: ClEvent | undefined;
  for (const { buffer, at, region, start, end } of rectangles) {
    const bytes = end - start === host.length ? host : host.subarray(start, end);
    last =
      region[0] === bytes.length
        ? queue[direction](buffer, at.offset, bytes)
        : queue[`${direction}Rect`](buffer, at, region, bytes);
  }
  return last;
}

export class OpenClTransfers implements Transfers<ClBuffer> {
  private readonly queues: Record<Direction, ClQueue>;
  private readonly staging: Record<Direction, StagingBuffers>;
  private readonly pinned: PinnedMemory;
  private readonly probes: Partial<Record<Direction, { card: ClBuffer; host: ClBuffer; bytes: Uint8Array }>> =
    {};

  /** Without a link, as on an integrated GPU, packing would only be one more copy in the host's memory. */
  constructor(
    private readonly compute: ComputeQueue,
    private readonly hasLink = !compute.context.description.software &&
      !compute.context.description.integrated,
  ) {
    const { context } = compute;
    this.queues = { read: context.createQueue(), write: context.createQueue() };
    this.staging = {
      read: new StagingBuffers(context, MOST_STAGING_BYTES),
      write: new StagingBuffers(context, MOST_STAGING_BYTES),
    };
    this.pinned = new PinnedMemory(context);
  }

  async read(
    storage: Storage<ClBuffer>,
    parts: readonly Part[],
    into: Uint8Array,
    left?: LeftAlone,
  ): Promise<void> {
    const { compute } = this;
    const isSmall = this.prepare(storage, parts, into);
    const whole = left === 'tile' && rectanglesOf(storage, parts);
    if (whole) return copyRectangles(this.queues.read, 'read', whole, into)?.done();
    const last = await compute.inOrder(() => {
      const rectangles = this.directCopy(storage, parts, isSmall);
      if (rectangles) return copyRectangles(compute.commands, 'read', rectangles, into);
      return this.packAndDownload(storage, parts, into, isSmall ? compute.commands : this.queues.read);
    });
    await (isSmall ? pollFor(last) : last?.done());
  }

  async write(
    storage: Storage<ClBuffer>,
    parts: readonly Part[],
    from: Uint8Array,
    left?: LeftAlone,
  ): Promise<void> {
    const { compute } = this;
    const isSmall = this.prepare(storage, parts, from);
    const whole = left === 'tile' && rectanglesOf(storage, parts);
    if (whole) return copyRectangles(this.queues.write, 'write', whole, from)?.done();
    // A copy is quicker than waiting for the driver to have read the original.
    const host = isSmall ? Buffer.from(from) : from;
    const direct = this.directCopy(storage, parts, isSmall);
    // Earlier calls may yet exchange the tile's buffers with their twins.
    const inTurn = () => (storage.hasTwins ? rectanglesOf(storage, parts)! : direct!);
    const last = await (direct
      ? compute.inOrder(() => copyRectangles(compute.commands, 'write', inTurn(), host))
      : this.uploadAndUnpack(storage, parts, host, isSmall ? compute.commands : this.queues.write, left));
    if (!isSmall) await last?.done();
  }

  async prepareCopy(length: number, direction: Direction): Promise<() => Promise<void>> {
    const { context } = this.compute;
    const queue = this.queues[direction];
    if ((this.probes[direction]?.bytes.length ?? 0) < length) {
      this.releaseProbe(direction);
      const [card, host] = [context.createBuffer(length), context.createPinnedBuffer(length)];
      const { bytes, event } = queue.map(host, 'both');
      await event.done();
      this.probes[direction] = { card, host, bytes };
      await queue.write(card, 0, bytes.fill(1)).done();
    }
    const { card, bytes } = this.probes[direction]!;
    const wait = length <= SMALL_BYTES ? pollFor : (event: ClEvent) => event.done();
    return () => wait(queue[direction](card, 0, bytes.subarray(0, length)));
  }

  async close(): Promise<void> {
    for (const direction of ['read', 'write'] as const) {
      // A device that has failed has already said so.
      await Promise.resolve()
        .then(() => this.releaseProbe(direction))
        .then(() => this.queues[direction].finish())
        .catch(() => undefined);
      this.staging[direction].release();
    }
    this.pinned.release();
  }

  /** Pins the host's memory if that is worth it. Gives whether the transfer is small. */
  private prepare({ types }: Storage<ClBuffer>, parts: readonly Part[], host: Uint8Array): boolean {
    this.compute.check();
    const isSmall = packedLayout(parts, types).bytes <= SMALL_BYTES;
    if (this.hasLink) this.pinned.pin(host);
    return isSmall;
  }

  /** The parts as rectangles, if they are best copied as such on the compute queue. */
  private directCopy(storage: Storage<ClBuffer>, parts: readonly Part[], isSmall: boolean) {
    const rectangles = isSmall || !this.hasLink ? rectanglesOf(storage, parts) : undefined;
    return rectangles && isQuickToCopy(rectangles) ? rectangles : undefined;
  }

  /** Only in the compute queue's turn. Gives the last download. */
  private async packAndDownload(
    storage: Storage<ClBuffer>,
    parts: readonly Part[],
    into: Uint8Array,
    queue: ClQueue,
  ) {
    const { commands, limits } = this.compute;
    let download: ClEvent | undefined;
    for (const { start, end, lead, pieces } of stagedRanges(parts, storage.types, limits.transferBytes)) {
      const { buffer, previous, end: endLease } = this.staging.read.take(lead + end - start);
      const earlier = await previous;
      if (earlier?.isPending) commands.mark([earlier]);
      for (const piece of pieces) storage.copyOut(piece.buffer, piece.box, { ...piece, buffer });
      download = queue.read(
        buffer,
        lead,
        into.subarray(start, end),
        queue === commands ? [] : [commands.mark()],
      );
      queue.flush();
      endLease(download);
    }
    return download;
  }

  /**
   * The uploads start at once, ahead of the compute queue's turn. Gives the one that ends last. An unpacking that waits
   * on that queue for its upload holds up all behind it, so if the parts are `left` alone it joins only afterwards.
   */
  private async uploadAndUnpack(
    storage: Storage<ClBuffer>,
    parts: readonly Part[],
    from: Uint8Array,
    queue: ClQueue,
    left?: LeftAlone,
  ) {
    const { compute } = this;
    const { commands, limits } = compute;
    // A range that must wait for its staging buffer is queued after later ranges that need not.
    let latest: ClEvent | undefined;
    const uploads = stagedRanges(parts, storage.types, limits.transferBytes).map(
      ({ start, end, lead, pieces }) => {
        const { buffer, previous, end: endLease } = this.staging.write.take(lead + end - start);
        const queued = previous.then((earlier) => {
          latest = queue.write(buffer, lead, from.subarray(start, end), earlier && [earlier]);
          queue.flush();
          return latest;
        });
        const unpack = () =>
          compute.inOrder(async () => {
            const upload = await queued;
            if (queue !== commands) commands.mark([upload]);
            for (const piece of pieces) storage.copyIn(piece.buffer, piece.box, { ...piece, buffer });
            endLease(commands.mark());
          });
        if (left && queue !== commands) return queued.then((upload) => upload.done()).then(unpack);
        return Promise.all([queued, unpack()]);
      },
    );
    await Promise.all(uploads);
    return latest;
  }

  private releaseProbe(direction: Direction): void {
    const probe = this.probes[direction];
    if (!probe) return;
    this.probes[direction] = undefined;
    this.queues[direction].unmap(probe.host, probe.bytes);
    probe.host.release();
    probe.card.release();
  }
}
