/** The command's fields on MPI, where rank 0 sees them only as .npy files that the ranks read and write in parts. */
import { rmSync } from 'node:fs';
import type { ReadableCells } from '../io/cells.js';
import { openNpy } from '../io/npy.js';
import type { Stepper } from '../runtime/stepper.js';
import { fieldInfos, fieldNumber, type Volume } from '../volume/volume.js';
import type { Frames } from './frames.js';
import type { Job } from './job.js';
import { fieldFile } from './results.js';

/** Gives each field from its file, in a folder that `saveFields` has filled. */
export function savedFields(folder: string, volume: Volume, suffix = ''): (name: string) => ReadableCells {
  return (name) =>
    openNpy(fieldFile(folder, name) + suffix, fieldInfos(volume)[fieldNumber(volume, name)].type);
}

export async function saveFields(folder: string, stepper: Stepper): Promise<void> {
  for (const [field, { name }] of stepper.program.fields.entries())
    await stepper.save(field, fieldFile(folder, name));
}

/** Adds a frame by way of files that last only until it is drawn. */
export async function addFrame(frames: Frames, folder: string, job: Job, stepper: Stepper): Promise<void> {
  const { volume } = job.stencil;
  const suffix = `.${stepper.step}.tmp`;
  const names = job.results.map(({ field }) => field);
  try {
    for (const name of names) await stepper.save(fieldNumber(volume, name), fieldFile(folder, name) + suffix);
    frames.add(stepper.step, savedFields(folder, volume, suffix));
  } finally {
    for (const name of names) rmSync(fieldFile(folder, name) + suffix, { force: true });
  }
}
