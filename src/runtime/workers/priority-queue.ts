import { setImmediate } from 'node:timers/promises';

/** Requests and signs of life only move while the event loop turns. */
const LONGEST_UNBROKEN_MS = 2;
let turnedAt = 0;

/** Runs one job at a time, the lowest priority number first. */
export class PriorityQueue {
  private readonly waiting: { priority: number; job: () => Promise<void> }[] = [];
  private isRunning = false;

  /** `yieldsFirst` lets the event loop turn before every job, so that transfers that are ready get going sooner. */
  constructor(private readonly yieldsFirst: boolean) {}

  run(priority: number, job: () => Promise<void>): Promise<void> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ priority, job: () => job().then(resolve, reject) });
      if (!this.isRunning) void this.runAll();
    });
  }

  private async runAll(): Promise<void> {
    this.isRunning = true;
    while (this.waiting.length > 0) {
      if (this.yieldsFirst || performance.now() - turnedAt > LONGEST_UNBROKEN_MS) {
        await setImmediate();
        turnedAt = performance.now();
      }
      await this.waiting
        .sort((a, b) => b.priority - a.priority)
        .pop()!
        .job();
    }
    this.isRunning = false;
  }
}
