import { setImmediate, setTimeout } from 'node:timers/promises';
import { now } from '../../system/clock.js';
import type { Link } from '../transport/link.js';

/** Handicaps that let tests and benchmarks meet slow links and uneven devices on any machine. */
export interface InjectedFaults {
  /** Applies to each direction between each pair of workers. */
  readonly link?: { readonly latencySeconds: number; readonly bytesPerSecond: number };
  /** For each device, how many times longer its computing takes. */
  readonly slowdown?: readonly number[];
}

/** Waits until a moment of `now()`. Timers are only good to a millisecond, so the last of it is spent polling. */
export async function waitUntil(moment: number): Promise<void> {
  if (moment - now() > 2) await setTimeout(moment - now() - 1);
  while (now() < moment) await setImmediate();
}

/** The delay is served at the far end, so that it runs on while the sender computes, as a wire's would. */
export function slowed(
  link: Link,
  { latencySeconds, bytesPerSecond }: NonNullable<InjectedFaults['link']>,
): Link {
  let busyUntil = 0;
  return {
    allocate: (bytes) => link.allocate(bytes),
    send(packet) {
      if (packet.payload.length === 0) return link.send(packet);
      busyUntil = Math.max(busyUntil, now()) + (1000 * packet.payload.length) / bytesPerSecond;
      link.send({ ...packet, due: busyUntil + 1000 * latencySeconds });
    },
  };
}
