import { depthLadder, type DepthSearch, fastestOf, timeAt } from './search.js';

/** Halves the range by the slope at its middle, since time against depth has one valley. */
export const dichotomic: DepthSearch = function* ({ max, start }) {
  const known = new Map<number, number>();
  const ladder = depthLadder(max);
  // Halving can miss a second valley, but should not end behind the best guess.
  yield* timeAt(start, known);
  let [low, high] = [0, ladder.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    const shallower = yield* timeAt(ladder[middle], known);
    const deeper = yield* timeAt(ladder[middle + 1], known);
    if (deeper < shallower) low = middle + 1;
    else high = middle;
  }
  return fastestOf(known);
};
