import { now } from '../../../system/clock.js';

/** Half of the 2% that is promised, since the next snapshot may take longer than the last. */
const SHARE_OF_TIME = 0.01;
const LEAST_SECONDS = 2;
/** A cautious guess, until a snapshot has been timed. */
const BYTES_PER_SECOND = 2e8;

/** Says when the next snapshot can be afforded. */
export class SnapshotClock {
  private lastAt = now();
  private seconds: number;

  constructor(bytes: number) {
    this.seconds = bytes / BYTES_PER_SECOND;
  }

  get isDue(): boolean {
    return (now() - this.lastAt) / 1000 >= Math.max(LEAST_SECONDS, this.seconds / SHARE_OF_TIME);
  }

  async time(takeSnapshot: () => Promise<void>): Promise<void> {
    const start = now();
    await takeSnapshot();
    this.seconds = (now() - start) / 1000;
    this.restart();
  }

  restart(): void {
    this.lastAt = now();
  }
}
