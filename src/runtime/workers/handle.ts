import { DeviceLostError } from '../../device/lost.js';
import { Watchdog } from '../../device/watchdog.js';
import { HaloclineError } from '../../system/errors.js';
import { atMost } from '../../system/promises.js';
import { type Answer, type Argument, type Method, type Reply, revive } from './protocol.js';
import { type Child, type ChildEvents, spawnProcess, spawnThread } from './spawn.js';

const STOP_MS = 30_000;

interface Pending {
  resolve(answer: unknown): void;
  reject(error: Error): void;
}

/** The caller's end of one worker. It keeps the process alive only while it waits for an answer. */
export class WorkerHandle {
  readonly ended: Promise<void>;
  private readonly child: Child;
  private readonly pending = new Map<number, Pending>();
  private device = { name: 'no device', index: 0 };
  private death: Error | undefined;
  private hasFailed = false;
  private lastId = 0;
  private watchdog: Watchdog | undefined;

  /** A process with the environment `env`, or without one a thread. */
  constructor(private readonly env?: NodeJS.ProcessEnv) {
    let noteEnd: () => void;
    this.ended = new Promise((resolve) => (noteEnd = resolve));
    const events: ChildEvents = {
      onReply: (reply) => this.settle(reply),
      onEnd: (reason) => {
        this.lose(`The worker for ${this.device.name} died (${reason}).`);
        noteEnd();
      },
    };
    this.child = env ? spawnProcess(env, events) : spawnThread(events);
    this.child.keepAlive(false);
  }

  /** Whether it has done all that it was asked, so that no task of its last program can still be waiting. */
  get isSound(): boolean {
    return !this.death && !this.hasFailed && this.pending.size === 0;
  }

  /** Says which device its losses are reported as. `index` is the device's in the plan. */
  assign(name: string, index: number): void {
    this.device = { name, index };
    // Only a process can freeze on its own, and only a process can be ended when it has.
    if (!this.env) return;
    // A worker that waits for a neighbour, or for a slow GPU, still answers a pulse.
    this.watchdog = new Watchdog(
      (seconds) => this.lose(`The worker for ${name} has not answered for ${seconds} s.`),
      () => this.child.post({ id: 0, method: 'pulse', argument: undefined }),
    );
  }

  ask<M extends Method>(method: M, argument: Argument<M>): Promise<Answer<M>> {
    return new Promise((resolve, reject) => {
      if (this.death) return reject(this.death);
      this.pending.set(++this.lastId, { resolve, reject });
      this.child.keepAlive(true);
      this.watchdog?.watch(method === 'open' || method === 'recut');
      this.child.post({ id: this.lastId, method, argument });
    });
  }

  /** Resolves once the thread or process is gone. One that a driver holds in the kernel is left to die later. */
  async stop(): Promise<void> {
    this.fail(new HaloclineError(`The worker for ${this.device.name} has been stopped.`));
    this.child.keepAlive(true);
    this.child.kill();
    await atMost(STOP_MS, this.ended);
    this.child.keepAlive(false);
  }

  private settle({ id, answer, failure }: Reply): void {
    this.watchdog?.hear();
    const asker = this.pending.get(id);
    if (!asker) return;
    if (failure?.name === 'DeviceLostError') return this.lose(failure.message);
    this.pending.delete(id);
    if (this.pending.size === 0) {
      this.child.keepAlive(false);
      this.watchdog?.rest();
    }
    if (!failure) return asker.resolve(answer);
    this.hasFailed = true;
    asker.reject(revive(failure));
  }

  private lose(message: string): void {
    this.fail(Object.assign(new DeviceLostError(message), { deviceIndex: this.device.index }));
  }

  private fail(error: Error): void {
    this.watchdog?.rest();
    this.death ??= error;
    for (const { reject } of this.pending.values()) reject(this.death);
    this.pending.clear();
  }
}
