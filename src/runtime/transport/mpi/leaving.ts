import { inspect } from 'node:util';
import { now } from '../../../system/clock.js';
import { type Failure, failureOf } from '../../workers/protocol.js';
import { launchOf } from './launcher.js';
import type { Post } from './post.js';
import type { Shim } from './shim.js';
import { nap } from './wire.js';

/** How long a rank that has failed waits for the others to end, before it has the launcher kill them. */
const GRACE_MILLISECONDS = 5000;

function printFailure({ name, message, stack }: Failure): void {
  process.stderr.write(`error: ${name === 'HaloclineError' ? message : (stack ?? message)}\n`);
}

/** Says which rank an error is from. */
export function fromRank(rank: number, failure: Failure): Failure {
  const { message, stack } = failure;
  return { ...failure, message: `Rank ${rank}: ${message}`, stack: stack && `Rank ${rank}: ${stack}` };
}

/**
 * The other ranks may be waiting for this one in MPI's start-up, and MPICH's launcher only ends them when a process
 * dies of a signal. Where all have the same trouble, rank 0's death comes before the others would speak.
 */
export function endFailedStart(error: unknown): never {
  const { rank, size } = launchOf();
  if (size === 1) throw error;
  if (rank > 0) nap(GRACE_MILLISECONDS * (1 + rank / size));
  printFailure(rank > 0 ? fromRank(rank, failureOf(error)) : failureOf(error));
  process.kill(process.pid, 'SIGKILL');
  throw error;
}

/** Waits, without the event loop, until no rank has anything under way. False if `deadline` comes first. */
function settle({ wire }: Post, deadline: number): boolean {
  const pollUntil = (isDone: () => boolean): boolean => {
    for (const start = now(); wire.poll(), !isDone(); nap(Math.min(10, (now() - start) / 8))) {
      if (now() > deadline) return false;
    }
    return true;
  };
  // A send finishes only once its receipt has begun, so after the barrier no letter is left unopened.
  if (!pollUntil(() => wire.isIdle)) return false;
  wire.barrier();
  return pollUntil(() => wire.isIdle);
}

/**
 * However this process comes to end, tells the other ranks, so that none waits for it, and stops MPI.
 * Only rank 0 prints: its own uncaught error, or else `untold()`, another rank's that nobody has been given.
 */
export function leaveOnExit(shim: Shim, post: Post, untold: () => Failure | undefined): void {
  let failure: Failure | undefined;
  // Node would print the error on every rank, and only after the launcher may have killed the process.
  process.on('uncaughtExceptionMonitor', (error: unknown) => {
    if (process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback())
      return;
    failure = { ...failureOf(error), stack: inspect(error) };
    if (shim.rank === 0) printFailure(failure);
    process.exit(1);
  });
  process.on('exit', (code) => {
    void post.send(post.correspondents, { kind: 'left', code, failure });
    if (!settle(post, code === 0 ? Infinity : now() + GRACE_MILLISECONDS)) {
      if (failure && shim.rank > 0) printFailure(fromRank(shim.rank, failure));
      return shim.abort(code);
    }
    const other = code === 0 && untold();
    if (other) {
      printFailure(other);
      process.exitCode = 1;
    }
    shim.stop();
  });
}
