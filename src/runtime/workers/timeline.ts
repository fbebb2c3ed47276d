import type { Task } from '../../halo/tasks.js';
import { now } from '../../system/clock.js';

/** One task's time on its worker, in milliseconds of `now()`. */
export interface Span {
  readonly kind: Task['kind'];
  readonly tile: number;
  readonly start: number;
  readonly end: number;
  /** The first step of its round. */
  readonly step: number;
  /** Cells computed, or bytes moved. */
  readonly amount: number;
}

export interface Times {
  computeSeconds: number;
  transferSeconds: number;
}

/** Adds up a worker's busy time, and keeps each span if it is tracing. */
export class Timeline implements Times {
  computeSeconds = 0;
  transferSeconds = 0;
  bytesSent = 0;
  readonly spans: Span[] = [];
  /** The time at which the device finishes the computing given to it so far. */
  computed = Promise.resolve(0);
  private readonly busyUntil = { computeSeconds: 0, transferSeconds: 0 };

  constructor(private readonly tracing: boolean) {}

  /** Notes a task once the device has `finished` it. Nothing waits for that, so the device is never left idle. */
  noteCompute(task: Task, step: number, begun: number, finished: Promise<void>): void {
    this.computed = finished.then(() => {
      const end = now();
      this.note(task, step, begun, end);
      return end;
    });
    // A lost device fails its next call too, and `settled`.
    this.computed.catch(() => undefined);
  }

  /** Notes a send that has just ended. Its cells could not leave before they were `computed`. */
  noteSend(task: Task, step: number, begun: number, computed: Promise<number>): void {
    const end = now();
    computed.then(
      (ready) => this.note(task, step, Math.max(begun, ready), end),
      () => undefined,
    );
  }

  /** Resolves when every task so far has been noted. */
  async settled(): Promise<void> {
    await this.computed;
  }

  /** A GPU takes tasks into a queue, where each only really starts once the one before has ended. */
  note(task: Task, step: number, begun: number, end: number): void {
    const total = task.kind === 'compute' ? 'computeSeconds' : 'transferSeconds';
    const start = Math.min(end, Math.max(begun, this.busyUntil[total]));
    this.busyUntil[total] = end;
    this[total] += (end - start) / 1000;
    if (task.kind === 'send') this.bytesSent += task.message.bytes;
    if (!this.tracing) return;
    this.spans.push({
      kind: task.kind,
      tile: task.tile,
      start,
      end,
      step,
      amount: task.kind === 'compute' ? task.cells : task.message.bytes,
    });
  }
}
