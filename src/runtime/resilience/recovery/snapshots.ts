import { now } from '../../../system/clock.js';

/** Half of the 2% that is promised, since the next snapshot may take longer than the last. */
const SHARE_OF_TIME = 0.01;
const LEAST_SECONDS = 2;
/** A cautious guess, until a snapshot has been timed. */
const BYTES_PER_SECOND = 2e8;

/** Says when the next snapshot can be afforded. Only stepping counts, since an idle session has no work to lose. */
export class SnapshotClock {
  private secondsOfWork = 0;
  private seconds: number;

  constructor(bytes: number) {
    this.seconds = bytes / BYTES_PER_SECOND;
  }

  get isDue(): boolean {
    return this.secondsOfWork >= Math.max(LEAST_SECONDS, this.seconds / SHARE_OF_TIME);
  }

  noteWork(seconds: number): void {
    this.secondsOfWork += seconds;
  }

  async time(takeSnapshot: () => Promise<void>): Promise<void> {
    const start = now();
    await takeSnapshot();
    this.seconds = (now() - start) / 1000;
    this.restart();
  }

  restart(): void {
    this.secondsOfWork = 0;
  }
}
