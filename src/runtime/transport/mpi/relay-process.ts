import { spawn, type StdioOptions } from 'node:child_process';
import { fstatSync, readSync, writeSync } from 'node:fs';
import type { Socket } from 'node:net';
import { deserialize, serialize } from 'node:v8';
import { builtProgram } from '../../../system/built.js';
import { now } from '../../../system/clock.js';
import { codeOf, HaloclineError, messageOf } from '../../../system/errors.js';
import { type Failure, type Reply, revive } from '../../workers/protocol.js';
import type { Address } from '../address.js';
import type { Relay } from '../relay.js';
import { nap } from './nap.js';
import {
  frameOf,
  frameReader,
  PIPE_VARIABLE,
  type RelayCommand,
  type RelayEvent,
  type Started,
} from './relay-protocol.js';

/** All that passes between rank 0 and another rank, apart from workers' packets. */
export type ControlMessage =
  | { readonly kind: 'request'; readonly id: number; readonly method: string; readonly argument: unknown }
  | ({ readonly kind: 'reply' } & Reply)
  /** How a call of `onRoot` ended. */
  | ({ readonly kind: 'outcome'; readonly name: string } & Reply)
  | { readonly kind: 'abort'; readonly id: number }
  /** The sender's process is ending, with an uncaught error if there is a `failure`. */
  | { readonly kind: 'left'; readonly code: number; readonly failure?: Failure };

function isOpen(fd: number): boolean {
  try {
    fstatSync(fd);
    return true;
  } catch {
    return false;
  }
}

/** A launcher talks to MPI over descriptors that it names in the environment, so they are handed on as they are. */
function stdioFor(env: NodeJS.ProcessEnv): StdioOptions & unknown[] {
  const inherited = Object.entries(env)
    .filter(([name]) => /^(PMI|PALS)\w*_FD$/.test(name))
    .map(([, fd]) => Number(fd))
    .filter(isOpen);
  const upToLast = Array.from({ length: Math.max(2, ...inherited) + 1 }, (_, fd) =>
    fd === 1 || fd === 2 || inherited.includes(fd) ? fd : 'ignore',
  );
  return [...upToLast, 'pipe'];
}

/** A rank's end of its relay (see relay-main.ts). It keeps the process alive only while something is awaited. */
export class RelayProcess implements Relay {
  /** Rejects if MPI cannot start. The other members are for after it resolves. */
  readonly started: Promise<Started>;
  rank = 0;
  size = 1;
  address!: Address;
  /** The relay has died, and MPI with it. */
  onDeath: (reason: string) => void = () => undefined;

  /** Messages may come before anybody listens. */
  private readonly early: [ControlMessage, number][] = [];
  private onMessage = (message: ControlMessage, from: number): void => void this.early.push([message, from]);
  private readonly pipe: Socket;
  /** The event loop has stopped when a process exits, so the pipe is also used directly. */
  private readonly fd: number;
  private readonly read: (bytes: Buffer) => void;
  private readonly unanswered = new Map<number, () => void>();
  private lastId = 0;
  private holders = 0;

  constructor() {
    const stdio = stdioFor(process.env);
    const env = { ...process.env, [PIPE_VARIABLE]: `${stdio.length - 1}` };
    const child = spawn(process.execPath, [builtProgram('relay')], { stdio, env });
    this.pipe = child.stdio.at(-1) as Socket;
    this.fd = (this.pipe as Socket & { _handle: { fd: number } })._handle.fd;
    let settle: { resolve(started: Started): void; reject(error: Error): void };
    this.started = new Promise<Started>((resolve, reject) => (settle = { resolve, reject })).finally(() => {
      child.unref();
      if (this.holders === 0) this.pipe.unref();
    });
    this.read = frameReader((event: RelayEvent) => {
      if (event.kind === 'message') this.onMessage(deserialize(event.body) as ControlMessage, event.from);
      else if (event.kind === 'done') this.unanswered.get(event.id)?.();
      else if (event.kind === 'failed') settle.reject(revive(event.failure));
      else {
        ({ rank: this.rank, size: this.size, address: this.address } = event);
        settle.resolve(event);
      }
    });
    this.pipe.on('data', this.read).on('error', () => undefined);
    const died = (reason: string): void => {
      settle.reject(new HaloclineError(`MPI could not start: its process ended (${reason}).`));
      this.onDeath(reason);
    };
    child.on('error', (error) => died(messageOf(error)));
    child.on('close', (code, signal) => died(signal ?? `exit code ${code}`));
  }

  /** The ranks that this one exchanges control messages with. */
  get partners(): number[] {
    return this.rank > 0 ? [0] : Array.from({ length: this.size - 1 }, (_, index) => index + 1);
  }

  listen(onMessage: (message: ControlMessage, from: number) => void): void {
    this.onMessage = onMessage;
    for (const [message, from] of this.early.splice(0)) onMessage(message, from);
  }

  /** Resolves once every one of the ranks has taken the message. */
  send(ranks: readonly number[], message: ControlMessage): Promise<void> {
    return this.ask({ kind: 'send', id: ++this.lastId, ranks, body: serialize(message) });
  }

  route(group: number, addresses: readonly Address[], ranks: readonly number[]): Promise<void> {
    return this.ask({ kind: 'route', id: ++this.lastId, group, addresses, ranks });
  }

  forget(group: number): void {
    this.tell({ kind: 'forget', group });
  }

  /** Has the relay poll eagerly for a while, since a message is likely. */
  wake(): void {
    this.tell({ kind: 'wake' });
  }

  async keepAliveDuring<T>(work: () => Promise<T>): Promise<T> {
    if (this.holders++ === 0) this.pipe.ref();
    try {
      return await work();
    } finally {
      if (--this.holders === 0) this.pipe.unref();
    }
  }

  /** Blocks until no rank has anything under way. False if `deadline` comes first. */
  settleSync(deadline: number): boolean {
    return this.askSync({ kind: 'settle', id: ++this.lastId }, deadline);
  }

  finalizeSync(exitCode: number): void {
    this.askSync({ kind: 'finalize', id: ++this.lastId, exitCode }, Infinity);
  }

  /** Has the launcher kill every rank. Returns once the relay is gone. */
  abortSync(exitCode: number): void {
    this.tell({ kind: 'abort', exitCode });
    this.readUntil(() => false, Infinity);
  }

  private ask(command: RelayCommand & { id: number }): Promise<void> {
    const done = new Promise<void>((resolve) => this.unanswered.set(command.id, resolve));
    this.tell(command);
    return this.keepAliveDuring(() => done).finally(() => this.unanswered.delete(command.id));
  }

  private askSync(command: RelayCommand & { id: number }, deadline: number): boolean {
    let isDone = false;
    this.unanswered.set(command.id, () => (isDone = true));
    this.tell(command);
    return this.readUntil(() => isDone, deadline);
  }

  /** Writes at once and whole, so that an exit never leaves half a command in the pipe. */
  private tell(command: RelayCommand): void {
    const frame = frameOf(command);
    for (let written = 0; written < frame.length && !this.pipe.destroyed;) {
      try {
        written += writeSync(this.fd, frame, written);
      } catch (error) {
        if (codeOf(error) !== 'EAGAIN') return;
        nap(0.05);
      }
    }
  }

  private readUntil(isDone: () => boolean, deadline: number): boolean {
    const buffer = Buffer.alloc(2 ** 16);
    const start = now();
    while (!isDone() && now() < deadline && !this.pipe.destroyed) {
      try {
        const bytes = readSync(this.fd, buffer);
        if (bytes === 0) break;
        this.read(Buffer.from(buffer.subarray(0, bytes)));
      } catch (error) {
        if (codeOf(error) !== 'EAGAIN') break;
        nap(Math.min(10, (now() - start) / 8));
      }
    }
    return isDone();
  }
}
