import type { MessagePort } from 'node:worker_threads';
import type { Link, Receiver } from './link.js';
import { linkByPort } from './shared-memory.js';

/** How one worker reaches the others on its rank. */
export interface Peers {
  readonly worker: number;
  /** To threads, by worker. */
  readonly ports: Map<number, MessagePort>;
  /** The workers that it reaches by socket, and the folder that their sockets are in. */
  readonly sockets: { readonly folder: string; readonly workers: readonly number[] };
}

/** One worker's links to its peers. All of them `listen`, and then all `connect`. No link keeps a process alive. */
export class Switchboard {
  /** By worker. */
  readonly links = new Map<number, Link>();
  private readonly closing = new AbortController();
  private socketLinks: Promise<Map<number, Link>> | undefined;

  constructor(
    private readonly peers: Peers,
    private readonly receiver: Receiver,
  ) {}

  async listen(): Promise<void> {
    const { worker, sockets } = this.peers;
    if (sockets.workers.length === 0) return;
    const { serve } = await import('./sockets.js');
    this.socketLinks = (
      await serve(sockets.folder, worker, sockets.workers.length, this.closing.signal)
    ).links;
  }

  async connect(): Promise<void> {
    const { worker, ports, sockets } = this.peers;
    if (this.socketLinks) {
      const { receiveFrom } = await import('./sockets.js');
      await Promise.all(
        sockets.workers.map((peer) => receiveFrom(sockets.folder, peer, worker, this.receiver)),
      );
      for (const [peer, link] of await this.socketLinks) this.links.set(peer, link);
    }
    for (const [peer, port] of ports) {
      this.links.set(peer, linkByPort(port, this.receiver));
      port.unref();
    }
  }

  /** Stops waiting for peers. A link that is made ends when its peer does. */
  close(): void {
    this.closing.abort();
  }
}
