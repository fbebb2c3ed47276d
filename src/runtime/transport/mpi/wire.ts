import { now } from '../../../system/clock.js';
import { remember } from '../../../system/memo.js';
import { bytesOf } from '../../../volume/field-type.js';
import type { Shim } from './shim.js';

/** A message between ranks. It travels as a header (the body's length, then the label) and the body in chunks. */
export interface Letter {
  /** Up to `LABEL_LENGTH` numbers, which arrive padded with zeros. */
  readonly label: readonly number[];
  readonly body: Uint8Array;
}

export interface Recipient {
  /** Memory for a body that is about to arrive. */
  allocate(label: readonly number[], bytes: number): Uint8Array;
  /** Letters from one rank come in the order sent. */
  deliver(letter: Letter, from: number): void;
}

const LABEL_LENGTH = 5;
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

const neverSignalled = new Int32Array(new SharedArrayBuffer(4));

export function nap(milliseconds: number): void {
  Atomics.wait(neverSignalled, 0, 0, milliseconds);
}

/** Sends and receives letters of any size without blocking, on a thread that does no computing. */
export class Wire {
  /** By slot. Each holds on to its memory, which MPI uses until the request finishes. */
  private readonly requests = new Map<number, { memory?: Uint8Array; finish(): void }>();
  private readonly freeSlots: number[] = [];
  private readonly arriving = new Map<number, { letter: Letter; isWhole: boolean }[]>();
  private readonly header = new Float64Array(1 + LABEL_LENGTH);
  private listeners = 0;
  /** Letters whose bodies are on their way. A letter that its receiver has not yet noticed is not one. */
  private moving = 0;
  private trafficAt = 0;
  private isTurning = false;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly shim: Shim,
    private readonly recipient: Recipient,
    private readonly maxChunk = MAX_CHUNK,
  ) {}

  get isIdle(): boolean {
    return this.requests.size === 0;
  }

  /** The body must stay as it is until `sent` is called. */
  send(to: number, { label, body }: Letter, sent: () => void = () => undefined): void {
    const header = new Float64Array(1 + LABEL_LENGTH);
    header.set([body.length, ...label]);
    const chunks = this.chunksOf(body);
    let left = 1 + chunks.length;
    // The first request finishes when the receiver notices the letter, and the last when it has all of it.
    const finish = (): void => {
      if (left === 1 + chunks.length) this.moving++;
      if (--left > 0) return;
      this.moving--;
      sent();
    };
    [bytesOf(header), ...chunks].forEach((memory, place) =>
      this.shim.send(
        this.slotFor({ memory, finish }),
        memory,
        memory.length,
        to,
        place === 0 ? HEADER_TAG : BODY_TAG,
      ),
    );
    this.wake();
  }

  /** The wire is not idle again until every rank has called this. */
  barrier(): void {
    this.shim.barrier(this.slotFor({ finish: () => undefined }));
  }

  /** Takes letters until `work` settles. At other times the wire lets the process end. */
  async listenDuring<T>(work: () => Promise<T>): Promise<T> {
    this.listeners++;
    this.wake();
    try {
      return await work();
    } finally {
      this.listeners--;
    }
  }

  /** Moves everything along once. */
  poll(): void {
    const { shim, header } = this;
    for (let from; (from = shim.take(header, header.byteLength, HEADER_TAG)) >= 0; this.trafficAt = now()) {
      const [bytes, ...label] = header;
      this.receive(from, { label, body: this.recipient.allocate(label, bytes) });
    }
    for (let slot; !this.isIdle && (slot = shim.finished()) >= 0; this.trafficAt = now()) {
      const { finish } = this.requests.get(slot)!;
      this.requests.delete(slot);
      this.freeSlots.push(slot);
      finish();
    }
  }

  private receive(from: number, letter: Letter): void {
    const queue = remember(this.arriving, from, () => []);
    const arrival = { letter, isWhole: false };
    queue.push(arrival);
    const chunks = this.chunksOf(letter.body);
    let left = chunks.length;
    const finish = (): void => {
      if (--left > 0) return;
      this.moving--;
      arrival.isWhole = true;
      while (queue[0]?.isWhole) this.recipient.deliver(queue.shift()!.letter, from);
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

  /** Polls eagerly for a while, since a letter is likely. */
  wake(): void {
    this.trafficAt = now();
    if (this.isTurning && !this.timer) return;
    clearTimeout(this.timer);
    this.timer = undefined;
    this.isTurning = true;
    setImmediate(() => this.turn());
  }

  private turn(): void {
    this.timer = undefined;
    this.poll();
    if (this.listeners === 0 && this.isIdle) return void (this.isTurning = false);
    const quiet = now() - this.trafficAt;
    // Some networks move a message only while both ends poll.
    const wanted = Math.min(NAP_SHARE * quiet, this.moving > 0 ? TRANSFER_NAP : Infinity);
    if (wanted > LONGEST_NAP) {
      this.timer = setTimeout(() => this.turn(), Math.min(LONGEST_TIMER, wanted));
      return;
    }
    if (wanted >= SHORTEST_NAP) nap(wanted);
    setImmediate(() => this.turn());
  }
}
