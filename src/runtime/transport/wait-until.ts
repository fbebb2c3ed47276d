import { setImmediate, setTimeout } from 'node:timers/promises';
import { now } from '../../system/clock.js';

/** Waits until a moment of `now()`. Timers are only good to a millisecond, so the last of it is spent polling. */
export async function waitUntil(moment: number): Promise<void> {
  if (moment - now() > 2) await setTimeout(moment - now() - 1);
  while (now() < moment) await setImmediate();
}
