/** A pause is this share of the wait so far, which bounds how late it can make the answer. */
const SHARE_OF_WAIT = 1 / 16;
/** The system cannot sleep for less than the first. A halo from another worker may wait for the second. */
const [LEAST_SLEEP_MS, LONGEST_PAUSE_MS] = [0.06, 0.25];

const neverNotified = new Int32Array(new SharedArrayBuffer(4));

function pause(ms: number): void {
  const end = performance.now() + ms;
  if (ms >= LEAST_SLEEP_MS) Atomics.wait(neverNotified, 0, 0, ms);
  else while (performance.now() < end);
}

/**
 * While Dawn owes an answer it polls on every turn of the event loop, each time with a new native function. Left alone
 * it takes a whole core, and collecting those functions stops the worker for tens of milliseconds. This slows the loop.
 */
export class PollThrottle {
  private owed = 0;
  private lastActivity = 0;
  private isPausing = false;

  during<T>(answer: Promise<T>): Promise<T> {
    this.note(1);
    if (!this.isPausing) this.pauseEachTurn();
    return answer.finally(() => this.note(-1));
  }

  private note(change: number): void {
    this.owed += change;
    this.lastActivity = performance.now();
  }

  private pauseEachTurn(): void {
    this.isPausing = this.owed > 0;
    if (!this.isPausing) return;
    pause(Math.min(LONGEST_PAUSE_MS, SHARE_OF_WAIT * (performance.now() - this.lastActivity)));
    setImmediate(() => this.pauseEachTurn());
  }
}
