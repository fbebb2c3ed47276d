import { refusePlan } from '../../plan/check.js';
import type { Plan } from '../../plan/plan.js';
import type { Program } from '../../stencil/program.js';
import { HaloclineError } from '../../system/errors.js';
import { show } from '../../system/format.js';
import type { FileRange } from '../resilience/checkpoint/checksum.js';
import type { InjectedFaults } from '../workers/injected-faults.js';
import { type RankWorkers, LocalWorkers } from '../workers/local-workers.js';
import { type DeviceInfo, resolveDevices } from '../devices.js';
import type { Setup } from '../setup.js';

/** One run, session or command, as all ranks take part in it. */
export interface Communicator {
  readonly rank: number;
  readonly size: number;
  /**
   * Every rank makes the same calls in the same order. Rank 0 does the `work` while the others serve it, and all get
   * its error or its result, which must survive structured cloning. `work` sees an abort of any rank's `signal`.
   */
  lead<T>(
    this: void,
    name: string,
    work: (signal?: AbortSignal) => T | Promise<T>,
    signal?: AbortSignal,
  ): Promise<T>;
}

/**
 * The processes of a run: just this one, or the ranks of an MPI job. Rank 0 alone plans, steers and prints, as a
 * single process would, so there is nothing for ranks to disagree on. The others lend it their devices.
 */
export interface Ranks {
  /** Every rank begins the same conversations in the same order. The other methods are for the work of `lead`. */
  converse(): Communicator;
  /** The devices of all ranks that a checked plan names, or our choice if it names none. */
  findDevices(program: Program, plan: Plan): Promise<DeviceInfo[]>;
  /** Shares out the reading and hashing. */
  checksums(ranges: readonly FileRange[]): Promise<string[]>;
  /** Starts the workers of a plan, each on its device's rank. */
  hire(setup: Setup, faults: InjectedFaults): RankWorkers[];
}

const alone: Ranks = {
  converse: () => ({ rank: 0, size: 1, lead: async (_, work, signal) => work(signal) }),
  findDevices(program, plan) {
    if (plan.ranks?.some((rank) => rank > 0))
      refusePlan('ranks', plan.ranks, 'left out of a run without MPI. Remove it, or add --mpi or mpi: true');
    return resolveDevices(program, plan);
  },
  checksums: async (ranges) => (await import('../resilience/checkpoint/checksum.js')).checksumsOf(ranges),
  hire: (setup, faults) => [new LocalWorkers(setup, faults)],
};

let world: Promise<Ranks> | undefined;

/** What the option `mpi` asks for. MPI starts on first use, and stops when the process does. */
export async function ranksFor(mpi: unknown = false): Promise<Ranks> {
  if (typeof mpi !== 'boolean')
    throw new HaloclineError(`The option mpi is ${show(mpi)}, but must be true or false.`);
  return mpi ? (world ??= import('./mpi/world.js').then(({ joinWorld }) => joinWorld())) : alone;
}

export async function converse(mpi: unknown): Promise<Communicator> {
  return (await ranksFor(mpi)).converse();
}
