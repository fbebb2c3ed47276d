import { remember } from '../../system/memo.js';

/** Enough for a loop that takes turns between a few stencils. */
const PROGRAMS_KEPT = 4;

/**
 * Analyses, task graphs and kernels are remembered by a program's identity, which a message does not keep, so a worker
 * keeps its latest programs by id. The caller keeps a list in the same way, and sends only those that are not on it.
 */
export class RecentPrograms<Kept> {
  /** Least recently used first. */
  private readonly byId = new Map<string, Kept>();

  has(id: string): boolean {
    return this.byId.has(id);
  }

  /** Gives what is kept under the id, which is `given` if it is new. */
  use(id: string, given: Kept): Kept {
    const { byId } = this;
    const kept = remember(byId, id, () => given);
    byId.delete(id);
    byId.set(id, kept);
    for (const old of [...byId.keys()].slice(0, -PROGRAMS_KEPT)) byId.delete(old);
    return kept;
  }
}
