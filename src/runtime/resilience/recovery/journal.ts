import { roundsFor } from '../../../halo/rounds.js';
import { injectedAmounts } from '../../../stencil/points.js';
import type { Stencil } from '../../../stencil/stencil.js';
import { boxOf } from '../../../volume/box.js';
import type { FieldArray } from '../../../volume/field-type.js';
import { denseGrid } from '../../../volume/grid.js';
import { BatchSizer } from '../../adapt/batch-sizer.js';
import type { WorkerGroup } from '../../workers/group.js';

/** Something that changed the tiles. */
export type Entry =
  | { readonly kind: 'init'; readonly params: readonly number[] }
  | { readonly kind: 'steps'; readonly params: readonly number[]; readonly from: number; to: number }
  | { readonly kind: 'write'; readonly field: number; readonly data: FieldArray };

/** About what an entry takes on the heap. */
const ENTRY_BYTES = 256;

/** All that has happened since the last consistent state, so that it can happen again on other devices. */
export class Journal {
  bytes = 0;
  private readonly entries: Entry[] = [];

  add(entry: Entry): void {
    const last = this.entries.at(-1);
    if (entry.kind === 'steps' && last?.kind === 'steps' && last.params === entry.params) {
      last.to = entry.to;
    } else {
      this.entries.push(entry);
      this.bytes += ENTRY_BYTES + (entry.kind === 'write' ? entry.data.byteLength : 0);
    }
  }

  /** Brings a group from that state to the present. Values and records are dropped: the caller has seen them. */
  async replay(group: WorkerGroup, stencil: Stencil): Promise<void> {
    const { program, plan } = group.setup;
    const box = boxOf(program.shape);
    const batchSizer = new BatchSizer(program, plan.schedule);
    let constantsAreStale = true;
    for (const entry of this.entries) {
      if (entry.kind === 'write') await group.write(entry.field, box, denseGrid(entry.data, box));
      else if (entry.kind === 'init') await group.burst({ rounds: [{ kind: 'init' }], params: entry.params });
      else {
        const { params } = entry;
        if (constantsAreStale) await group.burst({ rounds: [{ kind: 'constants' }], params });
        for (let firstStep = entry.from; firstStep < entry.to;) {
          const count = Math.min(entry.to - firstStep, batchSizer.stepsFor(plan.haloDepth));
          const rounds = roundsFor(count, plan.haloDepth, 'fields');
          const amounts = injectedAmounts(stencil, firstStep, count);
          batchSizer.note(count, (await group.burst({ rounds, amounts, firstStep, params })).seconds);
          firstStep += count;
        }
      }
      constantsAreStale = entry.kind !== 'steps';
    }
  }
}
