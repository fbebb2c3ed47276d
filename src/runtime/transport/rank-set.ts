import type { DeviceInfo } from '../../device/backend.js';
import type { Plan } from '../../plan/plan.js';
import type { Program } from '../../stencil/program.js';
import type { FileRange } from '../resilience/checkpoint/checksum.js';
import type { Setup } from '../setup.js';
import type { InjectedFaults } from '../workers/injected-faults.js';
import type { RankWorkers } from '../workers/local-workers.js';
import type { Communicator } from './communicator.js';

/**
 * The processes of a run: just this one, or the ranks of an MPI job. Rank 0 alone plans, steers and prints, as a
 * single process would, so there is nothing for ranks to disagree on. The others lend it their devices.
 */
export interface RankSet {
  /** Every rank asks for the same communicators in the same order. The other methods are for the work of `onRoot`. */
  newCommunicator(): Communicator;
  /** The devices of all ranks that a checked plan names, or our choice if it names none. */
  findDevices(program: Program, plan: Plan): Promise<DeviceInfo[]>;
  /** Shares out the reading and hashing. */
  checksums(ranges: readonly FileRange[]): Promise<string[]>;
  /** Starts the workers of a plan, each on its device's rank. */
  startWorkers(setup: Setup, faults: InjectedFaults): RankWorkers[];
}
