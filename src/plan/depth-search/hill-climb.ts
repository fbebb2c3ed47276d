import { depthLadder, type DepthSearch, fastestOf, timeAt } from './search.js';

/** Walks from `start`, deeper and then shallower, for as long as steps get quicker. */
export const hillClimb: DepthSearch = function* ({ max, start }) {
  const known = new Map<number, number>();
  const ladder = depthLadder(max);
  let best = yield* timeAt(start, known);
  for (const path of [ladder.filter((d) => d > start), ladder.filter((d) => d < start).reverse()]) {
    for (const depth of path) {
      const seconds = yield* timeAt(depth, known);
      if (seconds >= best) break;
      best = seconds;
    }
  }
  return fastestOf(known);
};
