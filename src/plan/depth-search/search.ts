import type { Program } from '../../stencil/program.js';
import { deepestRound } from '../cost/solver.js';

/** No search goes deeper. */
export const MAX_SEARCHED_DEPTH = 32;

export function deepestSearched(program: Program): number {
  return Math.min(MAX_SEARCHED_DEPTH, deepestRound(program));
}

/** The depths from 1 to `max` are allowed, and `start` is the best guess so far. */
export interface DepthRange {
  readonly max: number;
  readonly start: number;
}

/**
 * Yields a depth, is told the seconds that a step takes at it, and at last returns its choice.
 * The caller does the measuring, so one search serves both the tuner and a run in progress.
 */
export type DepthSearch = (range: DepthRange) => Generator<number, number, number>;

/**
 * 1, 2, 3, 4, 6, 8, 12, ... and `max`. Neighbouring whole numbers differ by less than timings do,
 * so searches that compare neighbours use these.
 */
export function depthLadder(max: number): number[] {
  const rungs = [1];
  for (let power = 2; power < max; power *= 2) rungs.push(power, power * 1.5);
  return [...rungs.filter((depth) => depth < max), max];
}

/** Asks for a depth's time unless it is already known. */
export function* timeAt(depth: number, known: Map<number, number>): Generator<number, number, number> {
  if (!known.has(depth)) known.set(depth, yield depth);
  return known.get(depth)!;
}

/** The depth with the least time, and of equals the shallowest. */
export function fastestOf(known: ReadonlyMap<number, number>): number {
  return [...known].sort((a, b) => a[1] - b[1] || a[0] - b[0])[0][0];
}
