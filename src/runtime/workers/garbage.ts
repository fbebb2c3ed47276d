/** Less than this can wait for the collector's own time. */
const WORTH_COLLECTING_BYTES = 2 ** 24;

let uncollected = 0;

/**
 * An idle worker allocates nothing, so its collector would never run, and it would keep its last tiles.
 * This rejects in a Node that was built without the inspector, and the worker is then stopped instead.
 */
export async function reclaim(bytesDropped: number): Promise<void> {
  uncollected += bytesDropped;
  if (uncollected < WORTH_COLLECTING_BYTES) return;
  const { Session } = await import('node:inspector');
  const session = new Session();
  session.connect();
  // A session cannot be ended from inside its own callback.
  await new Promise((resolve) => session.post('HeapProfiler.collectGarbage', () => setImmediate(resolve)));
  session.disconnect();
  uncollected = 0;
}
