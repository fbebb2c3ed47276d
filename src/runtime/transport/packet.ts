/** What one worker sends another: part of a halo, or with no payload just word that a task is done. */
export interface Packet {
  /** The group of workers that `from` and `to` are indices in. */
  readonly group: number;
  readonly from: number;
  readonly to: number;
  readonly tag: number;
  /** When a link that is slowed on purpose would have delivered it, by `now()`. Otherwise 0. */
  readonly due: number;
  /** It starts on a multiple of 8 bytes. */
  readonly payload: Uint8Array;
}

export interface Delivery extends Packet {
  /** Gives the payload's memory back to the transport. */
  release(this: void): void;
}

export const NO_PAYLOAD = new Uint8Array();

/** A thread's or process's way to another. It serves group after group, and never keeps a process alive. */
export interface Link {
  /** Resolves once the far end has answered. Packets sent sooner wait, and may cost more copies. */
  readonly ready: Promise<void>;
  /** Memory to pack a payload into, so that sending need not copy it. It must then be sent on this link. */
  allocate(group: number, bytes: number): Uint8Array;
  /** Never blocks, and keeps the order. The payload belongs to the link from here on. */
  send(packet: Packet): void;
  /** Frees the memory of a group's payloads. */
  forget(group: number): void;
}

/** Where a link's arrivals go. */
export interface Receiver {
  isIn(group: number): boolean;
  deliver(delivery: Delivery): void;
}
