import { refusePlan } from '../../plan/check.js';
import { HaloclineError } from '../../system/errors.js';
import { show } from '../../system/format.js';
import { warn, type WarningOptions } from '../../system/warnings.js';
import { resolveDevices } from '../devices.js';
import { startWorkers } from '../workers/local-workers.js';
import { type Communicator, communicatorOfOne } from './communicator.js';
import { newGroupId } from './endpoint.js';
import { launchWarning } from './mpi/launcher.js';
import type { RankSet } from './rank-set.js';

const thisProcess: RankSet = {
  newCommunicator: () => communicatorOfOne(0),
  findDevices(program, plan) {
    if (plan.ranks?.some((rank) => rank > 0))
      refusePlan('ranks', plan.ranks, 'left out of a run without MPI. Remove it, or add --mpi or mpi: true');
    return resolveDevices(program, plan);
  },
  checksums: async (ranges) => (await import('../resilience/checkpoint/checksum.js')).checksumsOf(ranges),
  startWorkers: (setup, faults) => [startWorkers(setup, faults, newGroupId())],
};

let world: Promise<RankSet> | undefined;

/** What the option `mpi` asks for. MPI starts on first use, and stops when the process does. */
export async function ranksFor(mpi: unknown = false): Promise<RankSet> {
  if (typeof mpi !== 'boolean')
    throw new HaloclineError(`The option mpi is ${show(mpi)}, but must be true or false.`);
  return mpi ? (world ??= import('./mpi/world.js').then(({ joinWorld }) => joinWorld())) : thisProcess;
}

export async function communicatorFor(mpi: unknown): Promise<Communicator> {
  return (await ranksFor(mpi)).newCommunicator();
}

/** A program that has started MPI knows of its ranks, and may well want a run on each. */
export function warnOfUnusedRanks(options: WarningOptions): void {
  const warning = world ? undefined : launchWarning();
  if (warning) warn(options, warning);
}
