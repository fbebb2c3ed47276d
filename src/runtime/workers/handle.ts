import { fork } from 'node:child_process';
import type { Socket } from 'node:net';
import type { MessagePort } from 'node:worker_threads';
import { DeviceLostError } from '../../device/lost.js';
import { Watchdog } from '../../device/watchdog.js';
import { builtProgram } from '../../system/built.js';
import { HaloclineError, messageOf } from '../../system/errors.js';
import { atMost } from '../../system/promises.js';
import type { DeviceInfo } from '../devices.js';
import { takeThread } from './threads.js';
import { type Answer, type Argument, type Method, type Reply, type Request, revive } from './protocol.js';

/** A thread or a process. */
interface Vessel {
  post(request: Request, ports: MessagePort[]): void;
  /** Whether it keeps the caller's process alive. */
  hold(held: boolean): void;
  kill(): void;
}

interface Events {
  reply(reply: Reply): void;
  ended(reason: string): void;
}

/** How much of a dead process's last words to quote. */
const STDERR_TAIL = 2000;
const STOP_MS = 30_000;

function startThread({ reply, ended }: Events): Vessel {
  const worker = takeThread();
  let reason: string | undefined;
  worker.on('message', reply).on('error', (error) => (reason = messageOf(error)));
  worker.on('exit', (code) => ended(reason ?? `exit code ${code}`));
  return {
    post: (request, ports) => worker.postMessage(request, ports),
    hold: (held) => (held ? worker.ref() : worker.unref()),
    kill: () => void worker.terminate(),
  };
}

function startProcess(env: Record<string, string>, { reply, ended }: Events): Vessel {
  const child = fork(builtProgram('worker'), [`${process.pid}`], {
    execArgv: [],
    env: { ...process.env, ...env },
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  let stderr = '';
  child.stderr?.on('data', (text) => (stderr = `${stderr}${text}`.slice(-STDERR_TAIL)));
  child.on('message', (message) => reply(message as Reply));
  child.on('error', (error) => child.pid === undefined && ended(messageOf(error)));
  child.on('close', (code, signal) =>
    ended([signal ?? `exit code ${code}`, stderr.trim()].filter(Boolean).join(': ')),
  );
  return {
    post: (request) => void child.send(request),
    hold: (held) =>
      [child, child.channel, child.stderr as Socket | null].forEach((handle) =>
        held ? handle?.ref() : handle?.unref(),
      ),
    kill: () => void child.kill('SIGKILL'),
  };
}

/** The caller's end of one worker. An idle one never keeps the process from exiting. */
export class WorkerHandle {
  private readonly vessel: Vessel;
  private readonly pending = new Map<
    number,
    { resolve(answer: unknown): void; reject(error: Error): void }
  >();
  private readonly ended: Promise<void>;
  private death: Error | undefined;
  private lastId = 0;
  /** Only a process can freeze on its own, and only a process can be ended when it has. */
  private readonly watchdog: Watchdog | undefined;

  /** `place` is the device's in the plan. */
  constructor(
    readonly device: DeviceInfo,
    private readonly place: number,
  ) {
    let resolve: () => void;
    this.ended = new Promise((resolveEnded) => (resolve = resolveEnded));
    const events: Events = {
      reply: (reply) => this.settle(reply),
      ended: (reason) => {
        this.lose(`The worker for ${device.name} died (${reason}).`);
        resolve();
      },
    };
    this.vessel = device.kind === 'gpu' ? startProcess(device.adapter.env, events) : startThread(events);
    if (device.kind === 'gpu') {
      // A worker that waits for a neighbour, or for a slow GPU, still answers a pulse.
      this.watchdog = new Watchdog(
        (seconds) => this.lose(`The worker for ${device.name} has not answered for ${seconds} s.`),
        () => this.vessel.post({ id: 0, method: 'pulse', argument: undefined }, []),
      );
    }
  }

  ask<M extends Method>(method: M, argument: Argument<M>, ports: MessagePort[] = []): Promise<Answer<M>> {
    return new Promise((resolve, reject) => {
      if (this.death) return reject(this.death);
      this.pending.set(++this.lastId, { resolve, reject });
      this.vessel.hold(true);
      this.watchdog?.watch(method === 'open' || method === 'recut');
      this.vessel.post({ id: this.lastId, method, argument }, ports);
    });
  }

  /** Resolves once the thread or process is gone. One that a driver holds in the kernel is left to die later. */
  async stop(): Promise<void> {
    this.fail(new HaloclineError(`The worker for ${this.device.name} has been stopped.`));
    this.vessel.hold(true);
    this.vessel.kill();
    await atMost(STOP_MS, this.ended);
    this.vessel.hold(false);
  }

  private settle({ id, answer, failure }: Reply): void {
    this.watchdog?.hear();
    const asker = this.pending.get(id);
    if (!asker) return;
    if (failure?.name === 'DeviceLostError') return this.lose(failure.message);
    this.pending.delete(id);
    if (this.pending.size === 0) {
      this.vessel.hold(false);
      this.watchdog?.rest();
    }
    if (failure) asker.reject(revive(failure));
    else asker.resolve(answer);
  }

  private lose(message: string): void {
    this.fail(Object.assign(new DeviceLostError(message), { place: this.place }));
  }

  private fail(error: Error): void {
    this.watchdog?.rest();
    this.death ??= error;
    for (const { reject } of this.pending.values()) reject(this.death);
    this.pending.clear();
  }
}
