import { randomInt, randomUUID } from 'node:crypto';
import { remember } from '../../system/memo.js';
import { SharedMemory } from '../../system/shared-memory.js';
import type { Address, SocketAddress } from './address.js';
import type { Delivery, Link, Receiver } from './packet.js';
import { type LinkSpeed, Peers } from './peers.js';
import { ProcessLink } from './process-link.js';
import { listenToProcesses } from './socket-server.js';
import { listenToThreads, SelfLink, ThreadLink } from './thread-link.js';

/** A worker's part in a group. */
export interface Membership {
  readonly group: number;
  readonly worker: number;
  /** By worker. One on another rank has the address of this rank's relay. */
  readonly addresses: readonly Address[];
}

/** Tells a group's packets from any that an earlier one left on their way. */
export function newGroupId(): number {
  return randomInt(2 ** 48 - 1);
}

/** One worker's links. Each is made when one of its ends first needs it, and lasts as long as both do. */
export class Endpoint {
  private own: Address = { id: randomUUID(), pid: process.pid };
  /** By the peer's id. */
  private readonly links = new Map<string, Link>();
  private readonly groups = new Map<number, (delivery: Delivery) => void>();
  private readonly receiver: Receiver = {
    isIn: (group) => this.groups.has(group),
    deliver: (delivery) => {
      const deliver = this.groups.get(delivery.group);
      if (deliver) deliver(delivery);
      else delivery.release();
    },
  };
  private socket: Promise<SocketAddress> | undefined;
  private memory: SharedMemory | undefined;

  constructor(private readonly loadSharedMemory = SharedMemory.load) {
    listenToThreads(this.own, (peer) => (this.linkTo(peer) as ThreadLink).greeted());
  }

  /** Threads of one process reach each other with no socket, so one is only opened if it is asked for. */
  async address(acrossProcesses: boolean): Promise<Address> {
    if (acrossProcesses) this.own = { ...this.own, socket: await (this.socket ??= this.listen()) };
    return this.own;
  }

  /** Every worker of a group must have joined before any sends. */
  join({ group, worker, addresses }: Membership, slowedTo?: LinkSpeed): Peers {
    const links: Link[] = [];
    const routes = {
      linkTo: (peer: number) => (links[peer] ??= this.linkTo(addresses[peer])),
      leave: () => this.unsubscribe(group),
    };
    const peers = new Peers(group, worker, addresses.length, routes, slowedTo);
    this.subscribe(group, (delivery) => peers.mailbox.deliver(delivery));
    return peers;
  }

  subscribe(group: number, deliver: (delivery: Delivery) => void): void {
    this.groups.set(group, deliver);
  }

  unsubscribe(group: number): void {
    this.groups.delete(group);
    for (const [id, link] of this.links) {
      link.forget(group);
      if (link instanceof ProcessLink && link.isClosed && this.groups.size === 0) this.links.delete(id);
    }
  }

  linkTo(peer: Address): Link {
    return remember(this.links, peer.id, () => {
      if (peer.id === this.own.id) return new SelfLink(this.receiver);
      if (peer.pid === this.own.pid) return new ThreadLink(this.own, peer, this.receiver);
      return new ProcessLink(this.own, peer, this.receiver, this.memory);
    });
  }

  private async listen(): Promise<SocketAddress> {
    this.memory = await this.loadSharedMemory();
    const address = await listenToProcesses((socket, greeting) =>
      (this.linkTo(greeting.from) as ProcessLink).greeted(socket, greeting),
    );
    return { ...address, sample: this.memory?.createSample() };
  }
}
