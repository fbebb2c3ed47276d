import { isWhole } from '../../../plan/check.js';
import { checkOptions, refuseOption } from '../../arguments/options.js';

/** Where and when a run saves itself. */
export interface CheckpointOptions {
  /** The folder, which is made if need be. */
  readonly dir: string;
  /** Saves when the step count is a multiple of this. The default is once a minute. The last step is always saved. */
  readonly every?: number;
  /** Carries on from the newest checkpoint in the folder, if it has one, to where the run would have ended. The default is false. */
  readonly resume?: boolean;
}

export function checkCheckpointOptions(options: CheckpointOptions): void {
  checkOptions('checkpoint', options, ['dir', 'every', 'resume']);
  const { dir, every, resume } = options;
  if (typeof dir !== 'string' || dir === '') refuseOption('checkpoint', 'dir', dir, "a folder's path");
  if (every !== undefined && !isWhole(every, 1))
    refuseOption('checkpoint', 'every', every, 'a whole number of steps, 1 or more');
  if (resume !== undefined && typeof resume !== 'boolean')
    refuseOption('checkpoint', 'resume', resume, 'true or false');
}
