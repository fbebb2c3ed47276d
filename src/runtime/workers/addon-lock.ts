import { setTimeout } from 'node:timers/promises';

/** Indices in the shared words. */
const [USERS, IS_ENDING] = [0, 1];
/** Loading takes milliseconds. A thread that holds on for longer waits for a compiler, and is safe to stop. */
const LONGEST_WAIT_MS = 5000;

/**
 * Stopping a thread while it loads a native addon, or declares a function with one, aborts the whole process: the
 * addon cannot throw the error that it meets (`FATAL ERROR: napi_throw`). So a thread does such work under this lock,
 * and whoever stops the thread, or exits, closes the lock first.
 */
export class AddonLock {
  constructor(readonly words: Int32Array = new Int32Array(new SharedArrayBuffer(8))) {}

  /** For the thread. Once the lock is closed `work` never starts. */
  async during<T>(work: () => Promise<T>): Promise<T> {
    const { words } = this;
    Atomics.add(words, USERS, 1);
    try {
      if (Atomics.load(words, IS_ENDING)) throw new Error('The thread is being stopped.');
      return await work();
    } finally {
      Atomics.sub(words, USERS, 1);
      Atomics.notify(words, USERS);
    }
  }

  /** Whether the thread is safe to stop. No more work starts after the first call. */
  tryClose(): boolean {
    Atomics.store(this.words, IS_ENDING, 1);
    return Atomics.load(this.words, USERS) === 0;
  }

  /** Blocks until the threads of all the locks are safe to stop, since nothing can be awaited at exit. */
  static closeAll(locks: readonly AddonLock[]): void {
    const deadline = performance.now() + LONGEST_WAIT_MS;
    for (const lock of locks.filter((each) => !each.tryClose())) {
      while (!lock.tryClose() && performance.now() < deadline) Atomics.wait(lock.words, USERS, 1, 10);
    }
  }

  async close(): Promise<void> {
    const deadline = performance.now() + LONGEST_WAIT_MS;
    while (!this.tryClose() && performance.now() < deadline) await setTimeout(2);
  }
}
