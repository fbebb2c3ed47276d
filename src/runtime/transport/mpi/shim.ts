import { withLibrary } from '../../../system/compiler.js';
import { HaloclineError, messageOf } from '../../../system/errors.js';
import { launchOf } from './launcher.js';
import { checkLaunch, findMpicc, INSTALL_MPI } from './mpicc.js';

/**
 * MPI's handles and constants differ in type and value between implementations, so none leaves this C.
 * A request is known outside by its slot, which the caller chooses. An error in MPI ends the job, as is its default.
 */
const SOURCE = `
#include <mpi.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

static MPI_Comm world;
static MPI_Request *requests;
static int slots;
static pid_t rank_process;

static MPI_Request *request_in(int slot) {
  if (slot >= slots) {
    requests = realloc(requests, (2 * slot + 1) * sizeof *requests);
    if (!requests) MPI_Abort(world, 1);
    while (slots <= 2 * slot) requests[slots++] = MPI_REQUEST_NULL;
  }
  return &requests[slot];
}

static void give_up(int number) {
  static const char message[] = "error: Not every rank has started MPI. One may have ended before its first call with mpi: true. "
    "If they are only slow, raise HALOCLINE_MPI_START_SECONDS.\\n";
  write(2, message, sizeof message - 1);
  if (getppid() == rank_process) kill(rank_process, SIGKILL);
  raise(SIGKILL);
}

void shim_start(int *found, int patience, int parent) {
  int provided;
  void (*before)(int) = signal(SIGALRM, give_up);
  rank_process = parent;
  alarm(patience);
  MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_dup(MPI_COMM_WORLD, &world);
  MPI_Comm_rank(world, &found[0]);
  MPI_Comm_size(world, &found[1]);
  found[2] = provided >= MPI_THREAD_FUNNELED;
  alarm(0);
  signal(SIGALRM, before);
}

void shim_send(int slot, void *data, int bytes, int to, int tag) {
  MPI_Issend(data, bytes, MPI_BYTE, to, tag, world, request_in(slot));
}

void shim_receive(int slot, void *data, int bytes, int from, int tag) {
  MPI_Irecv(data, bytes, MPI_BYTE, from, tag, world, request_in(slot));
}

void shim_barrier(int slot) { MPI_Ibarrier(world, request_in(slot)); }

int shim_take(void *data, int bytes, int tag) {
  int found;
  MPI_Status status;
  MPI_Iprobe(MPI_ANY_SOURCE, tag, world, &found, &status);
  if (!found) return -1;
  MPI_Recv(data, bytes, MPI_BYTE, status.MPI_SOURCE, tag, world, MPI_STATUS_IGNORE);
  return status.MPI_SOURCE;
}

int shim_finished(void) {
  int slot, found;
  MPI_Testany(slots, requests, &slot, &found, MPI_STATUS_IGNORE);
  return found && slot != MPI_UNDEFINED ? slot : -1;
}

void shim_finalize(void) { MPI_Finalize(); }

void shim_abort(int code) { MPI_Abort(MPI_COMM_WORLD, code); }
`;

/** All that every vendor's compiler takes. The shim does no arithmetic, so it needs no more. */
const FLAGS = ['-O2', '-fPIC', '-shared'];

/** Start-up waits for every rank, and not every launcher notices that one has already exited. */
const START_SECONDS = 600;

/** The little of MPI that we use. Only `finalize` waits for other ranks. */
export interface Shim {
  readonly rank: number;
  readonly size: number;
  /** Whether MPI granted that the process may have other threads, as every Node process does. */
  readonly allowsThreads: boolean;
  /** Finishes only once it is being received, so a rank whose sends have finished has left nothing under way. */
  send(slot: number, data: Uint8Array, bytes: number, to: number, tag: number): void;
  receive(slot: number, data: Uint8Array, bytes: number, from: number, tag: number): void;
  barrier(slot: number): void;
  /** Receives a short message from any rank if one has come, and gives that rank, or else -1. */
  take(data: Float64Array, bytes: number, tag: number): number;
  /** The slot of a request that has finished, or -1. */
  finished(): number;
  finalize(): void;
  abort(code: number): void;
}

/** Compiles the shim if it is not in the cache, and starts MPI. A process can do so only once. */
export async function startMpi(): Promise<Shim> {
  const launch = launchOf();
  const mpicc = findMpicc(launch);
  const { default: koffi } = await import('koffi');
  // On loading, UCX patches and then tries out the C library's memory calls, which can crash a process that has threads.
  process.env.UCX_MEM_EVENTS ??= 'no';
  // UCX would take SIGHUP as an order to fill the output with its debugging.
  process.env.UCX_DEBUG_SIGNO ??= '0';
  // MPICH would print a line about an abort that only carries a stopped run's exit code.
  process.env.MPIR_CVAR_SUPPRESS_ABORT_MESSAGE ??= '1';
  const recipe = { command: mpicc, flags: FLAGS, source: SOURCE, remedy: INSTALL_MPI };
  const library = await withLibrary(recipe, (path) => {
    try {
      // Open MPI's plug-ins look for its symbols among the global ones.
      return koffi.load(path, { global: true });
    } catch (error) {
      throw new HaloclineError(
        `Cannot load the MPI of ${mpicc[0]}: ${messageOf(error)}\nAdd its lib folder to LD_LIBRARY_PATH on every host.`,
      );
    }
  });
  const found = new Int32Array(3);
  const patience = Math.ceil(Number(process.env.HALOCLINE_MPI_START_SECONDS)) || START_SECONDS;
  // Rank 0 gives up first, so that only it speaks.
  library.func('void shim_start(void *, int, int)')(
    found,
    patience + (launch.rank > 0 ? 5 : 0),
    process.ppid,
  );
  const shim: Shim = {
    rank: found[0],
    size: found[1],
    allowsThreads: found[2] === 1,
    send: library.func('void shim_send(int, void *, int, int, int)'),
    receive: library.func('void shim_receive(int, void *, int, int, int)'),
    barrier: library.func('void shim_barrier(int)'),
    take: library.func('int shim_take(void *, int, int)'),
    finished: library.func('int shim_finished()'),
    finalize: library.func('void shim_finalize()'),
    abort: library.func('void shim_abort(int)'),
  };
  checkLaunch(launch, shim.size, mpicc[0]);
  return shim;
}
