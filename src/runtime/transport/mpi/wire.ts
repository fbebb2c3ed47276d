import { now } from '../../../system/clock.js';
import { remember } from '../../../system/memo.js';
import { bytesOf } from '../../../volume/field-type.js';
import { nap } from './nap.js';
import type { Shim } from './shim.js';

/** Between ranks. It travels as a header (the body's length, then the label) and the body in chunks. */
export interface Message {
  /** Up to `LABEL_LENGTH` numbers, which arrive padded with zeros. */
  readonly label: readonly number[];
  readonly body: Uint8Array;
}

export interface MessageReceiver {
  /** Memory for a body that is about to arrive. */
  allocate(label: readonly number[], bytes: number): Uint8Array;
  /** Messages from one rank come in the order sent. */
  deliver(message: Message, from: number): void;
}

const LABEL_LENGTH = 6;
const [HEADER_TAG, BODY_TAG] = [0, 1];
/** MPI counts bytes in an `int`. */
const MAX_CHUNK = 2 ** 30;

/**
 * MPI has no way to wake us, and spinning would take a core from the workers. So between polls we sleep for this
 * share of the time that has passed since the last traffic, which bounds both the delay and the number of polls.
 */
const NAP_SHARE = 1 / 4;
/** In milliseconds. Timers cannot be shorter than 1, so short naps block the thread. */
const [SHORTEST_NAP, TRANSFER_NAP, LONGEST_NAP, LONGEST_TIMER] = [0.02, 0.05, 0.25, 10];

/** Sends and receives messages of any size without blocking. */
export class Wire {
  /** By slot. Each holds on to its memory, which MPI uses until the request finishes. */
  private readonly requests = new Map<number, { memory?: Uint8Array; finish(): void }>();
  private readonly freeSlots: number[] = [];
  private readonly arriving = new Map<number, { message: Message; isWhole: boolean }[]>();
  private readonly header = new Float64Array(1 + LABEL_LENGTH);
  private readonly idleWaiters: (() => void)[] = [];
  private isClosed = false;
  /** Messages whose bodies are on their way. A message that its receiver has not yet noticed is not one. */
  private moving = 0;
  private trafficAt = 0;
  private isPolling = false;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly shim: Shim,
    private readonly receiver: MessageReceiver,
    private readonly maxChunk = MAX_CHUNK,
  ) {
    this.wake();
  }

  /** The body must stay as it is until this resolves. */
  send(to: number, { label, body }: Message): Promise<void> {
    const header = new Float64Array(1 + LABEL_LENGTH);
    header.set([body.length, ...label]);
    const pieces = [bytesOf(header), ...this.chunksOf(body)];
    let left = pieces.length;
    this.wake();
    return new Promise((resolve) => {
      // The first request finishes when the receiver notices the message, and the last when it has all of it.
      const finish = (): void => {
        if (left === pieces.length) this.moving++;
        if (--left > 0) return;
        this.moving--;
        resolve();
      };
      for (const [index, memory] of pieces.entries()) {
        const tag = index === 0 ? HEADER_TAG : BODY_TAG;
        this.shim.send(this.slotFor({ memory, finish }), memory, memory.length, to, tag);
      }
    });
  }

  /** Resolves once every rank has called this, and none has anything under way. */
  async settle(): Promise<void> {
    // A send finishes only once its receipt has begun, so after the barrier no message is left unnoticed.
    await this.idle();
    this.shim.barrier(this.slotFor({ finish: () => undefined }));
    await this.idle();
  }

  /** Polls eagerly for a while, since a message is likely. */
  wake(): void {
    this.trafficAt = now();
    if (this.isPolling && !this.timer) return;
    clearTimeout(this.timer);
    this.timer = undefined;
    this.isPolling = true;
    setImmediate(() => this.keepPolling());
  }

  /** Stops polling, as MPI requires before it is finalized. */
  close(): void {
    this.isClosed = true;
  }

  private idle(): Promise<void> {
    this.wake();
    return new Promise((resolve) => this.idleWaiters.push(resolve));
  }

  /** Moves everything along once. */
  private poll(): void {
    const { shim, header } = this;
    for (let from; (from = shim.take(header, header.byteLength, HEADER_TAG)) >= 0; this.trafficAt = now()) {
      const [bytes, ...label] = header;
      this.receive(from, { label, body: this.receiver.allocate(label, bytes) });
    }
    for (let slot; this.requests.size > 0 && (slot = shim.finished()) >= 0; this.trafficAt = now()) {
      const { finish } = this.requests.get(slot)!;
      this.requests.delete(slot);
      this.freeSlots.push(slot);
      finish();
    }
    if (this.requests.size === 0) for (const resolve of this.idleWaiters.splice(0)) resolve();
  }

  private receive(from: number, message: Message): void {
    const queue = remember(this.arriving, from, () => []);
    const arrival = { message, isWhole: false };
    queue.push(arrival);
    const chunks = this.chunksOf(message.body);
    let left = chunks.length;
    const finish = (): void => {
      if (--left > 0) return;
      this.moving--;
      arrival.isWhole = true;
      while (queue[0]?.isWhole) this.receiver.deliver(queue.shift()!.message, from);
    };
    this.moving++;
    if (chunks.length === 0) finish();
    for (const memory of chunks)
      this.shim.receive(this.slotFor({ memory, finish }), memory, memory.length, from, BODY_TAG);
  }

  private chunksOf(body: Uint8Array): Uint8Array[] {
    return Array.from({ length: Math.ceil(body.length / this.maxChunk) }, (_, chunk) =>
      body.subarray(chunk * this.maxChunk, (chunk + 1) * this.maxChunk),
    );
  }

  private slotFor(request: { memory?: Uint8Array; finish(): void }): number {
    const slot = this.freeSlots.pop() ?? this.requests.size;
    this.requests.set(slot, request);
    return slot;
  }

  private keepPolling(): void {
    this.timer = undefined;
    if (this.isClosed) return;
    this.poll();
    const quiet = now() - this.trafficAt;
    // Some networks move a message only while both ends poll.
    const wanted = Math.min(NAP_SHARE * quiet, this.moving > 0 ? TRANSFER_NAP : Infinity);
    if (wanted > LONGEST_NAP) {
      this.timer = setTimeout(() => this.keepPolling(), Math.min(LONGEST_TIMER, wanted));
      return;
    }
    if (wanted >= SHORTEST_NAP) nap(wanted);
    setImmediate(() => this.keepPolling());
  }
}
