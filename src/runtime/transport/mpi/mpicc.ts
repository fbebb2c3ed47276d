import { dirname, join } from 'node:path';
import { findCommand, findProgram } from '../../../system/compiler.js';
import { HaloclineError } from '../../../system/errors.js';
import type { Launch } from './launcher.js';

export const INSTALL_MPI =
  'Install MPI with its headers (on Debian or Ubuntu: apt install mpich libmpich-dev; on a cluster: module load mpi), or set MPICC to its C compiler.';

/** `MPICC`, or else `mpicc`. Where two MPIs are installed side by side, it is the launcher's own. */
export function findMpicc({ family }: Launch): string[] {
  const named = process.env.MPICC;
  const found = findCommand(named || 'mpicc');
  if (!found) {
    const missing = named ? `MPICC names ${named}, which is not a program` : 'there is no mpicc on the PATH';
    throw new HaloclineError(`Running on MPI needs its C compiler, and ${missing}. ${INSTALL_MPI}`);
  }
  const ofFamily = !named && family && findProgram(join(dirname(found[0]), `mpicc.${family}`));
  return ofFamily ? [ofFamily] : found;
}

/** Under another MPI's launcher each process is a world of one, and would do the whole run by itself. */
export function checkLaunch(launch: Launch, size: number, mpicc: string): void {
  if (size > 1 || launch.size <= 1) return;
  throw new HaloclineError(
    `${launch.size} processes were started, but the MPI of ${mpicc} finds each of them alone, so the launcher belongs to another MPI. ` +
      'Use the mpiexec that came with that compiler, or set MPICC to the one that came with the launcher. With srun, choose an interface that "srun --mpi=list" shows.',
  );
}
