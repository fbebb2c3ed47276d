import { codeOf, HaloclineError, messageOf } from '../../../system/errors.js';
import { verifyContents } from './contents.js';
import type { CheckpointFolder } from './folder.js';
import type { History } from './history.js';
import { DamageError, type Manifest, readManifest } from './manifest.js';
import { differenceOf, type Subject } from './subject.js';

/** The steps at which an undisturbed run would start and end. */
export interface Stretch {
  readonly first: number;
  readonly last: number;
}

/** A file that we may not open, or have no handle for, is not thereby damaged. */
function isDamage(error: unknown): boolean {
  return error instanceof DamageError || ['ENOENT', 'EIO'].includes(codeOf(error) ?? '');
}

function objectionTo(saved: Manifest, wanted: Subject, { first, last }: Stretch): string | undefined {
  const difference = differenceOf(saved, wanted);
  if (difference) return `${difference}. Run what it was saved from`;
  if (saved.step > last) return `this run ends at step ${last}, which it is already past. Ask for more steps`;
  if (saved.step < first || (saved.firstStep > first && saved.receivers.length > 0))
    return `its run went from step ${saved.firstStep} to ${saved.step}, and this volume is at step ${first}. Set volume.step to ${saved.firstStep}`;
  return undefined;
}

/** The newest checkpoint that is whole, or nothing if the folder has none at all. */
export async function findResumable(
  folder: CheckpointFolder,
  wanted: Subject,
  history: History,
  stretch: Stretch,
  warn: (message: string) => void,
  mpi?: boolean,
): Promise<Manifest | undefined> {
  const damage: string[] = [];
  for (const step of folder.steps()) {
    const path = folder.pathOf(step);
    try {
      const manifest = readManifest(path);
      if (manifest.step !== step) throw new DamageError(`${path} holds step ${manifest.step}.`);
      await verifyContents(path, manifest, mpi);
      const objection =
        objectionTo(manifest, wanted, stretch) ?? (await history.continueFrom(manifest, path, warn));
      if (objection)
        throw new HaloclineError(
          `Cannot resume from the checkpoint ${path}: ${objection}, or choose another folder.`,
        );
      if (damage.length > 0) warn(`${damage.join(' ')} Resuming from the one before, at step ${step}.`);
      return manifest;
    } catch (error) {
      if (!isDamage(error)) throw error;
      damage.push(
        `The checkpoint ${path} is damaged: ${codeOf(error) === 'ENOENT' ? 'a file is missing.' : messageOf(error)}`,
      );
    }
  }
  if (damage.length > 0)
    throw new HaloclineError(
      `${damage.join(' ')} There is no earlier one. To start again, choose another folder.`,
    );
  warn(`There is no checkpoint in ${folder.path}, so the run starts from the beginning.`);
  return undefined;
}
