import { descriptionOf } from '../../stencil/description.js';
import { initIdentityOf } from '../../stencil/identity.js';
import type { Stencil } from '../../stencil/stencil.js';
import { warn, type WarningOptions } from '../../system/warnings.js';
import type { Volume } from '../../volume/volume.js';

/** For each volume, the `init` stages that have run since its step 0, or that the user already knows were skipped. */
const settled = new WeakMap<Volume, Set<string>>();

/**
 * Warns if a stencil's `init` will not run because another stencil has stepped the volume. A volume that no run has
 * stepped was given its count by the user or by a checkpoint, and skipping is then what they want.
 */
export function warnOfSkippedInit(stencil: Stencil, resumes: boolean, options: WarningOptions): void {
  const { volume } = stencil;
  const known = volume.step > 0 && !resumes ? settled.get(volume) : undefined;
  const key = initIdentityOf(stencil);
  if (known && !known.has(key) && descriptionOf(stencil).inits.length > 0) {
    warn(
      options,
      `This stencil's init was skipped, because another stencil has already taken the volume to step ${volume.step}. ` +
        'Set volume.step = 0 before the run to have it done.',
    );
  }
  settled.set(volume, (known ?? new Set<string>()).add(key));
}
