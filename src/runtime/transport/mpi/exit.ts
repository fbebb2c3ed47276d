import { inspect } from 'node:util';
import { now } from '../../../system/clock.js';
import { HaloclineError } from '../../../system/errors.js';
import { type Failure, failureOf } from '../../workers/protocol.js';
import { launchOf } from './launcher.js';
import { nap } from './nap.js';
import type { RelayProcess } from './relay-process.js';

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

function die(rank: number, error: unknown): void {
  printFailure(rank > 0 ? fromRank(rank, failureOf(error)) : failureOf(error));
  process.kill(process.pid, 'SIGKILL');
}

/**
 * The other ranks may be waiting for this one in MPI's start-up, and MPICH's launcher only ends them when a process
 * dies of a signal. Where all have the same trouble, rank 0's death comes before the others would speak.
 */
export function endFailedStart(error: unknown): never {
  const { rank, size } = launchOf();
  if (size === 1) throw error;
  if (rank > 0) nap(GRACE_MILLISECONDS * (1 + rank / size));
  die(rank, error);
  throw error;
}

/**
 * However this process comes to end, tells the other ranks, so that none waits for it, and stops MPI.
 * Only rank 0 prints: its own uncaught error, or else another rank's that nobody has been given.
 * Another rank speaks only if it gives up waiting before rank 0 has.
 */
export function leaveOnExit(
  relay: RelayProcess,
  calls: { readonly unreported?: Failure; readonly rootHasReported: boolean },
): void {
  let failure: Failure | undefined;
  relay.onDeath = (reason) =>
    die(relay.rank, new HaloclineError(`The process that calls MPI died (${reason}).`));
  // Node would print the error on every rank, and only after the launcher may have killed the process.
  process.on('uncaughtExceptionMonitor', (error: unknown) => {
    if (process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback())
      return;
    failure = { ...failureOf(error), stack: inspect(error) };
    if (relay.rank === 0) printFailure(failure);
    process.exit(1);
  });
  process.on('exit', (given) => {
    const code = Number(process.exitCode ?? given);
    void relay.send(relay.partners, { kind: 'left', code, failure });
    if (!relay.settleSync(code === 0 ? Infinity : now() + GRACE_MILLISECONDS)) {
      if (failure && relay.rank > 0 && !calls.rootHasReported) printFailure(fromRank(relay.rank, failure));
      return relay.abortSync(code || 1);
    }
    const other = code === 0 && calls.unreported;
    if (other) {
      printFailure(other);
      process.exitCode = 1;
    }
    relay.finalizeSync(other ? 1 : code);
  });
}
