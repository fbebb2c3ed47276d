import type { Routes } from '../../plan/cost/links.js';
import { executeTransfers } from '../simulator/execute.js';
import { LARGE_MESSAGE, largestMessage, type Prober, SMALL_MESSAGE, timeSets } from './sampling.js';

/** From one device to another: the time for a small message, and the rate of a large one. */
export interface Pair {
  readonly latency: number;
  readonly bytesPerSecond: number;
}

/** A row for each sender and a column for each receiver. */
export type PairMatrix = (Pair | null)[][];

/** For each ordered pair, a small message and a large one. */
function messagesOf(routes: Routes) {
  return routes.up.map((_, from) =>
    routes.up.map((_, to) => {
      if (from === to) return [];
      const large = largestMessage(LARGE_MESSAGE, routes.secondsInTurn(from, to, LARGE_MESSAGE));
      return [SMALL_MESSAGE, large].map((bytes) => ({ from, to, bytes }));
    }),
  );
}

/** `seconds` has the time of each of the messages, row by row. */
function matrixOf(messages: ReturnType<typeof messagesOf>, seconds: readonly number[]): PairMatrix {
  let next = 0;
  return messages.map((row) =>
    row.map(([, large]) =>
      large ? { latency: seconds[next++], bytesPerSecond: large.bytes / seconds[next++] } : null,
    ),
  );
}

export function predictPairs(routes: Routes): PairMatrix {
  const messages = messagesOf(routes);
  return matrixOf(
    messages,
    messages.flat(2).flatMap((message) => executeTransfers(routes, [message])),
  );
}

/** Times every ordered pair, which the tuner has no need to. */
export async function probePairs(prober: Prober, routes: Routes): Promise<PairMatrix> {
  const messages = messagesOf(routes);
  const seconds = await timeSets(
    prober,
    messages.flat(2).map((message) => [message]),
    3,
  );
  return matrixOf(messages, seconds.flat());
}
