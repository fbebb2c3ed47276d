import { setImmediate } from 'node:timers/promises';
import koffi from 'koffi';
import type { ClEvent } from '../api/event.js';

const POLL_MS = 0.2;

/** Linux tends to wake a driver's thread on the core that asked for it, where polling would keep it waiting. */
const yieldCore: () => void =
  process.platform === 'linux' ? koffi.load(null).func('int sched_yield()') : () => undefined;

/** Waits for a short command. Waiting on another thread adds two wake-ups, so it polls for a moment first. */
export async function pollFor(event: ClEvent | undefined): Promise<void> {
  const end = performance.now() + POLL_MS;
  while (event && !event.isDone() && performance.now() < end) {
    yieldCore();
    if (!event.isDone()) await setImmediate();
  }
  await event?.done();
}
