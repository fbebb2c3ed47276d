import type { Program } from '../stencil/program.js';
import { accessesOf } from './reach.js';
import { bindPasses, type BoundPass } from './rounds.js';

/**
 * How far each pass must trail the first, along each axis, for them to run interleaved. A pass may not read
 * what an earlier one has yet to write, nor overwrite what an earlier one has yet to read:
 *
 *     pass 2   ######........
 *     pass 1   #######.......     # may be done before any . is
 *     pass 0   ########......
 *
 * It holds in both directions. Cache blocks and the phases of a schedule are all cut along such slopes.
 */
export function skewsOf(program: Program, passes: readonly BoundPass[]): number[][] {
  const skews = passes.map((): number[] => []);
  for (const axis of program.shape.keys()) {
    const writtenAt = program.slots.map(() => -Infinity);
    const readUntil = program.slots.map(() => -Infinity);
    let skew = 0;
    passes.forEach(({ pass, slots }, index) => {
      const { radius, writes } = accessesOf(program)[pass];
      for (const [slot, far] of radius) skew = Math.max(skew, writtenAt[slots[slot]] + far[axis]);
      for (const slot of writes) skew = Math.max(skew, readUntil[slots[slot]]);
      for (const [slot, far] of radius)
        readUntil[slots[slot]] = Math.max(readUntil[slots[slot]], skew + far[axis]);
      for (const slot of writes) writtenAt[slots[slot]] = skew;
      skews[index].push(skew);
    });
  }
  return skews;
}

/** How many cells a change can travel along each axis in one step. */
export function reachOfStep(program: Program): number[] {
  const skewAfter = (steps: number): number[] =>
    skewsOf(program, bindPasses(program, { kind: 'steps', steps, end: 'nothing' }).passes).at(-1) ??
    program.shape.map(() => 0);
  // The first steps have nothing to trail, so measure later ones.
  const [early, late] = [skewAfter(4), skewAfter(8)];
  return late.map((skew, axis) => Math.ceil((skew - early[axis]) / 4));
}
