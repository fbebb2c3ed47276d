import { setImmediate } from 'node:timers/promises';

/** Lets one job through at a time, the lowest rank first. */
export class PriorityQueue {
  private readonly queue: { rank: number; job: () => Promise<void> }[] = [];
  private isTurning = false;

  pass(rank: number, job: () => Promise<void>): Promise<void> {
    return new Promise((resolve, reject) => {
      this.queue.push({ rank, job: () => job().then(resolve, reject) });
      if (!this.isTurning) void this.turn();
    });
  }

  private async turn(): Promise<void> {
    this.isTurning = true;
    while (this.queue.length > 0) {
      // Transfers that became ready at the same moment get going first.
      await setImmediate();
      await this.queue
        .sort((a, b) => b.rank - a.rank)
        .pop()!
        .job();
    }
    this.isTurning = false;
  }
}
