import { formatBytes } from '../../../system/format.js';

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

/** Once MPICH's launcher has passed on a signal, it may report 0 whatever code the ranks exit with. */
export function losesExitCodes(env: NodeJS.ProcessEnv = process.env): boolean {
  return env.MPI_LOCALNRANKS !== undefined;
}

let hasWarned = false;

/** A warning for a run without MPI under a launcher of several processes. Only the first of them is given it, once. */
export function launchWarning(env: NodeJS.ProcessEnv = process.env): string | undefined {
  const { rank, size } = launchOf(env);
  if (hasWarned || size <= 1 || rank > 0) return undefined;
  hasWarned = true;
  return `${size} processes were launched without --mpi or mpi: true, so each does the whole run alone, and they may overwrite each other's files. Add it to share one run among them.`;
}

/** About what can be saved in the second that Open MPI leaves. */
const BYTES_SAVED_IN_TIME = 2 ** 27;

/** A warning for a run whose checkpoint, of so many bytes, the launcher would not wait for after SIGTERM. */
export function stopWarning(bytes: number, env: NodeJS.ProcessEnv = process.env): string | undefined {
  const isPatient = env.OMPI_MCA_odls_base_sigkill_timeout ?? env.PRTE_MCA_odls_base_sigkill_timeout;
  if (launchOf(env).family !== 'openmpi' || isPatient || bytes <= BYTES_SAVED_IN_TIME) return undefined;
  return `Open MPI kills its ranks about a second after it passes on SIGTERM or Ctrl-C, too soon to save ${formatBytes(bytes)}. To stop this run and save it, send SIGUSR2 to mpiexec instead.`;
}
