import type { Program } from '../../stencil/program.js';
import { reachOfStep } from '../../halo/skew.js';
import { depthLadder } from './search.js';

/** No search goes deeper. */
export const MAX_SEARCHED_DEPTH = 32;

/** The deepest halo worth trying: one that `fits`, and is no thicker than the tiles. */
export function deepestUseful(
  program: Program,
  tileSizes: readonly (readonly number[])[],
  fits: (depth: number) => boolean,
): number {
  const limits = reachOfStep(program).map((reach, axis) =>
    tileSizes[axis].length > 1 || program.wraps[axis]
      ? Math.floor(Math.max(...tileSizes[axis]) / reach)
      : Infinity,
  );
  return depthLadder(Math.max(1, Math.min(MAX_SEARCHED_DEPTH, ...limits))).findLast(fits) ?? 1;
}
