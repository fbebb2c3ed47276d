/** Less than this can wait for the collector's own time. */
const WORTH_COLLECTING_BYTES = 2 ** 24;
/** A loop of runs comes back sooner, and its own allocations bring on the collector. */
const IDLE_MS = 200;

async function collectGarbage(): Promise<void> {
  const { Session } = await import('node:inspector');
  const session = new Session();
  session.connect();
  // A session cannot be ended from inside its own callback.
  session.post('HeapProfiler.collectGarbage', () => setImmediate(() => session.disconnect()));
}

/** An idle worker allocates nothing, so its collector would never run, and memory that a device only dropped would stay. */
export class IdleCollector {
  private uncollected = 0;
  private timer: NodeJS.Timeout | undefined;

  noteIdle(bytesDropped: number): void {
    this.uncollected += bytesDropped;
    if (this.uncollected < WORTH_COLLECTING_BYTES) return;
    this.timer = setTimeout(() => {
      this.uncollected = 0;
      // Node can be built without the inspector.
      collectGarbage().catch(() => undefined);
    }, IDLE_MS);
  }

  noteBusy(): void {
    clearTimeout(this.timer);
  }
}
