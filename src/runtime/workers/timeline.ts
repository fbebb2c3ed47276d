import type { Task } from '../../halo/tasks.js';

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
  private readonly busyUntil = { computeSeconds: 0, transferSeconds: 0 };

  constructor(private readonly tracing: boolean) {}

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
