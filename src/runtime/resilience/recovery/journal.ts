import { roundsFor } from '../../../halo/rounds.js';
import { injectedAmounts } from '../../../stencil/points.js';
import type { Stencil } from '../../../stencil/stencil.js';
import type { FieldArray } from '../../../volume/field-type.js';
import { BatchSizer } from '../../adapt/batch-sizer.js';
import type { StoredField } from '../../fields/catalogue.js';
import { writeField } from '../../fields/host-copy.js';
import type { WorkerGroup } from '../../workers/group.js';

interface Computing {
  readonly params: readonly number[];
  /** What inner loops' `until` answered, in order. A replay asks the user nothing. */
  readonly verdicts: readonly boolean[];
}

/** Something that changed the tiles. */
export type Entry =
  | ({ readonly kind: 'init' } & Computing)
  | ({ readonly kind: 'steps'; readonly from: number; to: number } & Computing)
  | { readonly kind: 'write'; readonly field: StoredField; readonly data: FieldArray };

/** About what an entry and a verdict take on the heap. */
const [ENTRY_BYTES, VERDICT_BYTES] = [256, 8];

/** All that has happened since the last consistent state, so that it can happen again on other devices. */
export class Journal {
  bytes = 0;
  private readonly entries: Entry[] = [];
  private readonly verdicts: boolean[] = [];

  add(entry: Entry): void {
    const last = this.entries.at(-1);
    if (entry.kind === 'steps' && last?.kind === 'steps' && last.params === entry.params) {
      last.to = entry.to;
    } else {
      this.entries.push(entry);
      this.bytes += ENTRY_BYTES + (entry.kind === 'write' ? entry.data.byteLength : 0);
    }
    if (entry.kind === 'write') return;
    for (const verdict of entry.verdicts) this.verdicts.push(verdict);
    this.bytes += VERDICT_BYTES * entry.verdicts.length;
  }

  /** Brings a group from that state to the present. Values and records are dropped: the caller has seen them. */
  async replay(group: WorkerGroup, stencil: Stencil): Promise<void> {
    const { program, plan } = group.setup;
    const batchSizer = new BatchSizer(program, plan);
    let asked = 0;
    const until = (): boolean => this.verdicts[asked++];
    for (const entry of this.entries) {
      if (entry.kind === 'write') await writeField(group, entry.field, entry.data);
      if (entry.kind === 'init')
        await group.burst({ rounds: [{ kind: 'init' }], params: entry.params, until });
      if (entry.kind !== 'steps') continue;
      for (let firstStep = entry.from; firstStep < entry.to;) {
        const count = Math.min(entry.to - firstStep, batchSizer.stepsFor(plan.haloDepth));
        const rounds = roundsFor(count, plan.haloDepth, 'fields');
        const amounts = injectedAmounts(stencil, firstStep, count);
        const { seconds } = await group.burst({ rounds, amounts, firstStep, params: entry.params, until });
        batchSizer.note(count, seconds);
        firstStep += count;
      }
    }
  }
}
