import { now } from '../../system/clock.js';
import { Mailbox } from './mailbox.js';
import { type Delivery, type Link, NO_PAYLOAD } from './packet.js';
import { waitUntil } from './wait-until.js';

/** What a link is slowed to, in each direction between each pair of workers. */
export interface LinkSpeed {
  readonly latencySeconds: number;
  readonly bytesPerSecond: number;
}

/** What `Peers` needs of the endpoint that made it. */
interface Routes {
  linkTo(worker: number): Link;
  leave(): void;
}

/** One worker's messages to and from the workers of its group, itself included. */
export class Peers {
  readonly mailbox = new Mailbox();
  /** By worker, when a slowed link will have carried all that it was given. */
  private readonly busyUntil: number[] = [];

  constructor(
    private readonly group: number,
    readonly worker: number,
    readonly size: number,
    private readonly routes: Routes,
    private readonly slowedTo?: LinkSpeed,
  ) {}

  /** A link is made on first use in any case. Making it beforehand spares the first payloads two copies. */
  async connect(workers: Iterable<number>): Promise<void> {
    await Promise.all([...workers].map((worker) => this.routes.linkTo(worker).ready));
  }

  /** Memory to pack a payload into. It must then be sent to that worker. */
  allocate(to: number, bytes: number): Uint8Array {
    return this.routes.linkTo(to).allocate(this.group, bytes);
  }

  /** Never blocks. The payload is from `allocate`, and is not to be touched again. */
  send(to: number, tag: number, payload: Uint8Array = NO_PAYLOAD): void {
    const due = this.dueTime(to, payload.length);
    this.routes.linkTo(to).send({ group: this.group, from: this.worker, to, tag, due, payload });
  }

  /** The next packet of that sender and tag. Release it once its payload has been used. */
  async take(from: number, tag: number): Promise<Delivery> {
    const delivery = await this.mailbox.take(from, tag);
    if (delivery.due > 0) await waitUntil(delivery.due);
    return delivery;
  }

  /** Frees the group's memory, and keeps the links for the next. No peer may still be waiting for our packets. */
  leave(): void {
    this.mailbox.clear();
    this.routes.leave();
  }

  /** The delay is served at the far end, so that it runs on while the sender computes, as a wire's would. */
  private dueTime(to: number, bytes: number): number {
    if (!this.slowedTo || to === this.worker || bytes === 0) return 0;
    const { latencySeconds, bytesPerSecond } = this.slowedTo;
    this.busyUntil[to] = Math.max(this.busyUntil[to] ?? 0, now()) + (1000 * bytes) / bytesPerSecond;
    return this.busyUntil[to] + 1000 * latencySeconds;
  }
}
