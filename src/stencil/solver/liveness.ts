/** Which of a solver's stores anything can observe. */
import { keepingStores } from '../field-pass.js';
import type { GridBuilder } from '../grid-builder.js';
import type { Pass } from '../program.js';
import type { Draft } from './schedule.js';

/** For each grid, the fields whose values are still to be read. */
export type Live = readonly ReadonlySet<number>[];

export class Liveness {
  /** What each loop reads before it writes it. One that was written out has no entry. */
  readonly loopReads = new Map<number, Live>();

  /** `pointFields` are those of the outermost grid that sources and receivers touch. */
  constructor(
    private readonly grids: readonly GridBuilder[],
    private readonly pointFields: readonly number[],
  ) {}

  /** Every field of the volumes. */
  all(): Live {
    return this.grids.map((grid) => grid.volumeFields());
  }

  /** What some operations read before they write it, if all their stores are made. */
  readsOf(drafts: readonly Draft[]): Live {
    return this.walk(
      drafts,
      this.grids.map(() => new Set()),
      false,
    ).before;
  }

  /** The operations without the stores that are overwritten unread or not wanted at the end, and what is live before them. */
  prune(drafts: readonly Draft[], atEnd: Live): { drafts: Draft[]; before: Live } {
    return this.walk(drafts, atEnd, true);
  }

  private walk(drafts: readonly Draft[], atEnd: Live, prunes: boolean): { drafts: Draft[]; before: Live } {
    const live = atEnd.map((fields) => new Set(fields));
    const visit = (given: Pass, grid: GridBuilder): Pass => {
      const own = live[this.grids.indexOf(grid)];
      if (given.kind !== 'kernel') return (this.pointFields.forEach((field) => own.add(field)), given);
      const pass = prunes ? keepingStores(given, own) : given;
      for (const { slot } of pass.stores) own.delete(slot);
      for (const node of pass.nodes) {
        const source = node.op === 'side' ? grid.sides[node.side].source : undefined;
        if (node.op === 'load') own.add(node.field);
        if (source && 'grid' in source) live[source.grid].add(source.field);
      }
      return pass;
    };
    const pruned = drafts.toReversed().map((draft) => {
      if (draft.kind === 'reduceAxes') live[draft.grid].add(draft.slot);
      if (draft.kind === 'repeat')
        this.loopReads
          .get(draft.loop)
          ?.forEach((fields, grid) => fields.forEach((field) => live[grid].add(field)));
      return draft.kind === 'sweeps'
        ? {
            ...draft,
            passes: draft.passes
              .toReversed()
              .map((pass) => visit(pass, draft.grid))
              .reverse(),
          }
        : draft;
    });
    return { drafts: pruned.reverse(), before: live };
  }
}
