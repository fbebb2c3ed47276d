import { dichotomic } from './dichotomic.js';
import { exhaustive } from './exhaustive.js';
import { hillClimb } from './hill-climb.js';
import type { DepthSearch } from './search.js';

export const searches = { exhaustive, 'hill-climb': hillClimb, dichotomic } satisfies Record<
  string,
  DepthSearch
>;

export type SearchName = keyof typeof searches;

/** Up to here, trying every depth costs no more than a cleverer search. */
const FEW_DEPTHS = 4;

/** What `'auto'` means. `startIsGood` says that the starting depth won for a similar problem. */
export function pickSearch(max: number, startIsGood: boolean): SearchName {
  if (max <= FEW_DEPTHS) return 'exhaustive';
  return startIsGood ? 'hill-climb' : 'dichotomic';
}
