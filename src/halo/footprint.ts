import type { Program } from '../stencil/program.js';
import { type Box, encloses, hull } from '../volume/box.js';
import { accessesOf, cellsRead, extentOf } from './reach.js';
import type { BoundPass } from './rounds.js';

/** What a tile must compute and be given, for its own cells to be right at the end of a round. */
export interface Footprint {
  /** For each pass, the cells to compute. */
  readonly boxes: readonly Box[];
  /** For each field, boxes that cover the outer halo that must be right at the start. */
  readonly needs: readonly (readonly Box[])[];
  /** A box around every cell touched. */
  readonly span: Box;
}

/**
 * Works back from the end of the round. Each earlier pass computes whatever the later ones read:
 *
 *     pass 1        |######|
 *     pass 0       #|######|#
 *     needs       ##|      |##
 */
export function footprintOf(program: Program, passes: readonly BoundPass[], own: Box): Footprint {
  const extent = extentOf(program);
  const needs = program.slots.map((): Box[] => []);
  // A tile that is the whole volume has no halo.
  if (encloses(own, extent))
    return { boxes: passes.map(() => own), needs: program.fields.map(() => []), span: own };
  const boxes: Box[] = [];
  let span = own;
  for (let index = passes.length - 1; index >= 0; index--) {
    const { pass, slots } = passes[index];
    const { reads, writes } = accessesOf(program)[pass];
    const box = (boxes[index] = hull([own, ...writes.flatMap((slot) => needs[slots[slot]])]));
    // A source changes only its own cells, so whatever was needed after it is needed before it.
    if (program.passes[pass].kind !== 'kernel') continue;
    for (const slot of writes) needs[slots[slot]] = [];
    for (const read of reads) {
      const cells = cellsRead(read, box, extent);
      const known = needs[slots[read.field]];
      if (!cells || encloses(own, cells) || known.some((other) => encloses(other, cells))) continue;
      needs[slots[read.field]] = [...known.filter((other) => !encloses(cells, other)), cells];
      span = hull([span, cells]);
    }
  }
  return { boxes, needs: needs.slice(0, program.fields.length), span };
}
