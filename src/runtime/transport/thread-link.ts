/** Links within a process. The receiver unpacks the very memory that the sender packed. */
import { BroadcastChannel } from 'node:worker_threads';
import type { Address } from './address.js';
import { BlockPool, releaseBlock } from './block-pool.js';
import type { Link, Packet, Receiver } from './packet.js';

/** Channels go by name, so two threads can meet with no help from the one that started them. */
function channelOf(...addresses: Address[]): BroadcastChannel {
  return new BroadcastChannel(`halocline ${addresses.map(({ id }) => id).sort()}`);
}

function listen<Message>(channel: BroadcastChannel, onMessage: (message: Message) => void): BroadcastChannel {
  channel.onmessage = (event) => onMessage(event.data as Message);
  return channel.unref();
}

/** Calls `onGreeting` whenever another thread has opened its end of a link to `own`. */
export function listenToThreads(own: Address, onGreeting: (from: Address) => void): void {
  listen(channelOf(own), onGreeting);
}

/** Between the tiles of one worker. */
export class SelfLink implements Link {
  readonly ready = Promise.resolve();
  private readonly pool = new BlockPool((bytes) => new ArrayBuffer(bytes));

  constructor(private readonly receiver: Receiver) {}

  allocate(group: number, bytes: number): Uint8Array {
    return this.pool.allocate(group, bytes);
  }

  send(packet: Packet): void {
    this.receiver.deliver({ ...packet, release: () => releaseBlock(packet.payload) });
  }

  forget(group: number): void {
    this.pool.forget(group);
  }
}

export class ThreadLink implements Link {
  readonly ready: Promise<void>;
  private readonly pool = new BlockPool((bytes) => new SharedArrayBuffer(bytes));
  private readonly channel: BroadcastChannel;
  /** A channel drops what is posted before the far end is open. */
  private backlog: Packet[] | undefined = [];
  private resolveReady!: () => void;

  constructor(own: Address, peer: Address, receiver: Receiver) {
    this.ready = new Promise((resolve) => (this.resolveReady = resolve));
    this.channel = listen(channelOf(own, peer), (packet: Packet) =>
      receiver.deliver({ ...packet, release: () => releaseBlock(packet.payload) }),
    );
    const greetings = channelOf(peer);
    greetings.postMessage(own);
    greetings.close();
  }

  /** The far end is open. */
  greeted(): void {
    for (const packet of this.backlog ?? []) this.channel.postMessage(packet);
    this.backlog = undefined;
    this.resolveReady();
  }

  allocate(group: number, bytes: number): Uint8Array {
    return this.pool.allocate(group, bytes);
  }

  send(packet: Packet): void {
    if (this.backlog) this.backlog.push(packet);
    else this.channel.postMessage(packet);
  }

  forget(group: number): void {
    this.pool.forget(group);
  }
}
