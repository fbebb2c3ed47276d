import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { assignmentsOf } from '../../plan/assignments.js';
import type { InjectedFaults } from './injected-faults.js';
import { WorkerHandle } from './handle.js';
import type { Setup } from '../setup.js';
import type { Packet, Receiver } from '../transport/link.js';
import { Switchboard } from '../transport/switchboard.js';

/** A worker of this process or of another rank. */
export type WorkerRef = Pick<WorkerHandle, 'device' | 'ask'>;

/** The workers that one rank has in a group. */
export interface RankWorkers {
  /** By worker. */
  readonly handles: ReadonlyMap<number, WorkerRef>;
  /** Resolves once they are open and linked. */
  readonly ready: Promise<void>;
  close(): Promise<void>;
}

/** The way to the other ranks. Workers reach it through this thread. */
export interface Uplink extends Receiver {
  readonly rank: number;
}

export class LocalWorkers implements RankWorkers {
  readonly handles = new Map<number, WorkerHandle>();
  readonly ready: Promise<void>;
  /** This thread's own links to the workers, if there is an uplink. */
  private relay: Switchboard | undefined;

  constructor(
    private readonly setup: Setup,
    faults: InjectedFaults,
    private readonly uplink?: Uplink,
  ) {
    assignmentsOf(setup.plan).forEach(({ device }, worker) => {
      const info = setup.devices[device];
      if (!uplink || info.rank === uplink.rank) this.handles.set(worker, new WorkerHandle(info, device));
    });
    this.ready = this.introduce(faults);
  }

  /** Hands on a packet from another rank. Its payload must be from a `Pool`. */
  deliver(packet: Packet): void {
    this.relay!.links.get(packet.to!)!.send(packet);
  }

  async close(): Promise<void> {
    await Promise.all([...this.handles.values()].map((handle) => handle.stop()));
    this.relay?.close();
  }

  /** Opens the workers and links every pair: two threads by shared memory, and any others by sockets. */
  private async introduce(faults: InjectedFaults): Promise<void> {
    const { handles, setup, uplink } = this;
    // This thread joins in as one more worker, after the plan's own.
    const relay = assignmentsOf(setup.plan).length;
    const workers = [...handles.keys(), ...(uplink ? [relay] : [])];
    const areThreads = (...pair: number[]): boolean =>
      pair.every((worker) => worker === relay || handles.get(worker)!.device.kind === 'cpu');
    const socketPeers = (worker: number): number[] =>
      workers.filter((other) => other !== worker && !areThreads(worker, other));
    const ports = new Map(workers.map((worker) => [worker, new Map<number, MessagePort>()]));
    for (const a of workers) {
      for (const b of workers.filter((other) => other > a && areThreads(a, other))) {
        const { port1, port2 } = new MessageChannel();
        ports.get(a)!.set(b, port1);
        ports.get(b)!.set(a, port2);
      }
    }
    const folder =
      workers.length > 1 && !areThreads(...workers) ? mkdtempSync(join(tmpdir(), 'halocline-')) : '';
    const peersOf = (worker: number) => ({
      worker,
      ports: ports.get(worker)!,
      sockets: { folder, workers: socketPeers(worker) },
    });
    this.relay = uplink && new Switchboard(peersOf(relay), uplink);
    try {
      await Promise.all([
        this.relay?.listen(),
        ...[...handles].map(([worker, handle]) =>
          handle.ask('open', { setup, faults, ...peersOf(worker) }, [...ports.get(worker)!.values()]),
        ),
      ]);
      await Promise.all([
        this.relay?.connect(),
        ...[...handles.values()].map((handle) => handle.ask('connect', undefined)),
      ]);
    } finally {
      // Connections outlive their names, so even a killed run leaves no file behind.
      if (folder) rmSync(folder, { recursive: true, force: true });
    }
  }
}
