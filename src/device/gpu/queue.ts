/** Enough that the GPU has the next submission at hand when it finishes one. */
const MAX_IN_FLIGHT = 3;

/** Keeps a card's callers in order, and from running far ahead of it. */
export abstract class OrderedQueue {
  /** Submissions that have not finished, oldest first. None of them rejects. */
  protected readonly inFlight: Promise<void>[] = [];
  private turn: Promise<unknown> = Promise.resolve();
  private flushesSoon = false;

  /** Hands the commands so far to the device, and `track`s their end. */
  abstract submit(): void;
  /** Throws the device's failure, if it has had one. */
  abstract check(): void;
  /** Keeps the first failure for `check`. */
  abstract fail(error: Error): void;

  /** Runs `task` once earlier tasks have issued their commands. After one fails, all do. */
  inOrder<T>(task: () => T | Promise<T>): Promise<T> {
    const result = this.turn.then(async () => {
      if (this.isFull) await this.room();
      this.check();
      const value = await task();
      this.check();
      this.flushSoon();
      return value;
    });
    this.turn = result.catch((error: Error) => this.fail(error));
    return result;
  }

  get isFull(): boolean {
    return this.inFlight.length > MAX_IN_FLIGHT;
  }

  /** Resolves when the device will take more work. */
  async room(): Promise<void> {
    while (this.isFull) await this.inFlight[0];
    this.check();
  }

  /** Resolves when the device has done all that it was given so far. Later tasks do not wait for this. */
  async idle(): Promise<void> {
    const submissions = await this.inOrder(() => {
      this.submit();
      return [...this.inFlight];
    });
    await Promise.all(submissions);
    this.check();
  }

  /** Has the device start on the commands so far. */
  protected flush(): void {
    this.submit();
  }

  /** Drivers may report the ends of submissions in any order. */
  protected track(done: Promise<unknown>, after?: () => void): void {
    const submission = done
      .catch((error: Error) => this.fail(error))
      .then(() => {
        void this.inFlight.splice(this.inFlight.indexOf(submission), 1);
        after?.();
      });
    this.inFlight.push(submission);
  }

  /** Calls that follow each other at once share a submission, and none waits for more to come. */
  private flushSoon(): void {
    if (this.flushesSoon) return;
    this.flushesSoon = true;
    setImmediate(() => {
      this.flushesSoon = false;
      try {
        this.flush();
      } catch (error) {
        this.fail(error as Error);
      }
    });
  }
}
