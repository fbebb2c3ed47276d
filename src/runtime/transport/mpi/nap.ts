const neverSignalled = new Int32Array(new SharedArrayBuffer(4));

/** Blocks the thread. Timers cannot be shorter than a millisecond, and do not run while a process exits. */
export function nap(milliseconds: number): void {
  Atomics.wait(neverSignalled, 0, 0, milliseconds);
}
