import { dirname, join } from 'node:path';
import { findProgram } from '../../../device/native/compiler.js';
import { HaloclineError } from '../../../system/errors.js';

/** What the program that started this process says of it. MPI itself has the last word. */
export interface Launch {
  readonly rank: number;
  readonly size: number;
  /** The suffix that Debian gives this MPI's programs, if the launcher shows which MPI it is. */
  readonly family?: string;
}

/** Slurm comes last, since an `mpiexec` inside its job inherits its variables. */
const launchers = [
  { rank: 'OMPI_COMM_WORLD_RANK', size: 'OMPI_COMM_WORLD_SIZE', family: 'openmpi' },
  { rank: 'PMI_RANK', size: 'PMI_SIZE', family: 'mpich' },
  { rank: 'SLURM_PROCID', size: 'SLURM_STEP_NUM_TASKS' },
];

export function launchOf(env: NodeJS.ProcessEnv = process.env): Launch {
  const found = launchers.find(({ rank, size }) => env[rank] && env[size]);
  if (!found) return { rank: 0, size: 1 };
  return { rank: Number(env[found.rank]), size: Number(env[found.size]), family: found.family };
}

export const INSTALL_MPI =
  'Install MPI with its headers (on Debian or Ubuntu: apt install mpich libmpich-dev; on a cluster: module load mpi), or set MPICC to its C compiler.';

/** `MPICC`, or else `mpicc`. Where two MPIs are installed side by side, it is the launcher's own. */
export function findMpicc({ family }: Launch): string {
  const named = process.env.MPICC;
  const found = findProgram(named || 'mpicc');
  if (!found) {
    const missing = named ? `MPICC names ${named}, which is not a program` : 'there is no mpicc on the PATH';
    throw new HaloclineError(`Running on MPI needs its C compiler, and ${missing}. ${INSTALL_MPI}`);
  }
  return (!named && family && findProgram(join(dirname(found), `mpicc.${family}`))) || found;
}

/** Under another MPI's launcher each process is a world of one, and would do the whole run by itself. */
export function checkLaunch(launch: Launch, size: number, mpicc: string): void {
  if (size > 1 || launch.size <= 1) return;
  throw new HaloclineError(
    `${launch.size} processes were started, but the MPI of ${mpicc} finds each of them alone, so the launcher belongs to another MPI. ` +
      'Use the mpiexec that came with that compiler, or set MPICC to the one that came with the launcher. With srun, choose an interface that "srun --mpi=list" shows.',
  );
}
