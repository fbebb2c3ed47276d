import { type DepthSearch, fastestOf } from './search.js';

/** Tries every depth. */
export const exhaustive: DepthSearch = function* ({ max }) {
  const known = new Map<number, number>();
  for (let depth = 1; depth <= max; depth++) known.set(depth, yield depth);
  return fastestOf(known);
};
