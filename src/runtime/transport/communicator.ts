export type Work<T> = (signal?: AbortSignal) => T | Promise<T>;

/** One run, session or command, as all ranks take part in it. */
export interface Communicator {
  readonly rank: number;
  readonly size: number;
  /**
   * Every rank makes the same calls in the same order. Rank 0 does the `work` while the others serve it, and all get
   * its error or its result, which must survive structured cloning. `work` sees an abort of any rank's `signal`.
   */
  onRoot<T>(this: void, name: string, work: Work<T>, signal?: AbortSignal): Promise<T>;
}

/** For a process that has nobody to tell. */
export function communicatorOfOne(rank: number): Communicator {
  return { rank, size: 1, onRoot: async (_name, work, signal) => work(signal) };
}
