/** Notices fields turning to NaN or infinity, and tells that from fields that hold those on purpose. */
import { fieldUses, type FieldUses } from '../../stencil/field-uses.js';
import type { Stencil } from '../../stencil/stencil.js';
import { now } from '../../system/clock.js';
import { HaloclineError } from '../../system/errors.js';
import { show } from '../../system/format.js';
import { warn, type WarningOptions } from '../../system/warnings.js';
import { type ParamChanges, paramsOf } from '../arguments/params.js';
import type { NonFiniteCount, ResidentFields } from '../fields/resident-fields.js';

type WatchOptions = WarningOptions & { readonly params?: ParamChanges };
type Watched = Pick<ResidentFields, 'step' | 'countNonFinite'>;

const INTERVAL_SECONDS = 60;
const SHARE_OF_TIME = 0.01;
const ADVICE = 'Try a smaller time step, and check the input.';

export class BlowUpWatch {
  /** Whether the latest check found nothing amiss. */
  isHealthy = true;
  private readonly uses: FieldUses;
  /** Cells that were not finite at the start, in all fields together, since a mask may spread to any of them. */
  private masked = 0;
  private readonly hadFinite = new Set<string>();
  private hasWarned = false;
  private checkedStep = -1;
  private dueAt = Infinity;

  private constructor(
    stencil: Stencil,
    private readonly watched: Watched,
    private readonly options: WatchOptions,
  ) {
    const uses = fieldUses(stencil);
    // An infinite param is meant, and could reach any field.
    const isMeant = !paramsOf(stencil, options.params).every(Number.isFinite);
    this.uses = isMeant ? { ...uses, meantNonFinite: uses.carried } : uses;
  }

  static async begin(stencil: Stencil, watched: Watched, options: WatchOptions): Promise<BlowUpWatch> {
    const watch = new BlowUpWatch(stencil, watched, options);
    if (watch.uses.carried.size > 0)
      for (const { nonFinite } of await watch.count()) watch.masked += nonFinite;
    return watch;
  }

  get isDue(): boolean {
    return now() >= this.dueAt;
  }

  /** Warns the first time that a field goes bad, and throws once nothing is left of it. `kept` says what survives. */
  async check(kept = ''): Promise<void> {
    const { carried, meantNonFinite } = this.uses;
    const { step } = this.watched;
    if (carried.size === 0 || step === this.checkedStep) return;
    const counts = (await this.count()).filter(({ name }) => carried.has(name));
    const isLost = ({ name, nonFinite, cells }: NonFiniteCount) =>
      nonFinite === cells && this.hadFinite.has(name);
    const unmeant = counts.filter(({ name }) => !meantNonFinite.has(name));
    const lost = unmeant.find(isLost);
    if (lost) {
      throw new HaloclineError(
        `The run blew up: by step ${step} every cell of ${show(lost.name)} is NaN or infinite.${kept} ${ADVICE} ` +
          'If that is meant, add --allow-non-finite (checkFinite: false in a program).',
      );
    }
    const bad = unmeant.find(({ nonFinite }) => nonFinite > this.masked) ?? counts.find(isLost);
    this.isHealthy = !bad;
    if (!bad || this.hasWarned) return;
    this.hasWarned = true;
    warn(
      this.options,
      `At step ${step}, ${bad.nonFinite} of the ${bad.cells} cells of ${show(bad.name)} are NaN or infinite, so the run may be blowing up.${kept} ${ADVICE}`,
    );
  }

  private async count(): Promise<readonly NonFiniteCount[]> {
    const start = now();
    const counts = await this.watched.countNonFinite();
    for (const { name, nonFinite, cells } of counts) if (nonFinite < cells) this.hadFinite.add(name);
    this.checkedStep = this.watched.step;
    this.dueAt = now() + Math.max(1000 * INTERVAL_SECONDS, (now() - start) / SHARE_OF_TIME);
    return counts;
  }
}
