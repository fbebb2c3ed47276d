/** What one worker sends another: a halo, or with no payload just word that a task is done. */
export interface Packet {
  /** Unique among the packets on their way to one worker. */
  readonly tag: number;
  /** It starts on a multiple of 8 bytes. */
  readonly payload: Uint8Array;
  /** When a link that is slowed on purpose would have delivered it, by `now()`. Otherwise 0. */
  readonly due: number;
  /** The worker that it is for, if it goes there by way of a relay. */
  readonly to?: number;
}

export interface Delivery extends Packet {
  /** Gives the payload's memory back to the transport. */
  release(): void;
}

/** One worker's way to another. Each transport is an implementation of this, which delivers to a `Receiver`. */
export interface Link {
  /** Memory to pack a payload into, so that sending need not copy it. It must be sent next. */
  allocate(bytes: number): Uint8Array;
  /** Never blocks. The payload belongs to the link from here on. */
  send(packet: Packet): void;
}

export interface Receiver {
  deliver(delivery: Delivery): void;
}

/** A link to a worker on another rank, over the link to the thread that speaks MPI. */
export function linkByRelay(relay: Link, to: number): Link {
  return { allocate: (bytes) => relay.allocate(bytes), send: (packet) => relay.send({ ...packet, to }) };
}

export const NO_PAYLOAD = new Uint8Array();

/** Holds packets until they are wanted, and wants until they are met. */
export class Mailbox implements Receiver {
  private readonly arrived = new Map<number, Delivery>();
  private readonly waiting = new Map<number, (delivery: Delivery) => void>();

  deliver(delivery: Delivery): void {
    const taker = this.waiting.get(delivery.tag);
    if (this.waiting.delete(delivery.tag)) taker!(delivery);
    else this.arrived.set(delivery.tag, delivery);
  }

  async take(tag: number): Promise<Delivery> {
    const delivery = this.arrived.get(tag);
    if (this.arrived.delete(tag)) return delivery!;
    return new Promise((resolve) => this.waiting.set(tag, resolve));
  }
}
