import { randomUUID } from 'node:crypto';
import { assignmentsOf } from '../../plan/assignments.js';
import type { Program } from '../../stencil/program.js';
import { remember } from '../../system/memo.js';
import type { Setup } from '../setup.js';
import type { Address } from '../transport/address.js';
import type { Relay } from '../transport/relay.js';
import type { WorkerHandle } from './handle.js';
import type { InjectedFaults } from './injected-faults.js';
import { releaseWorkers, takeWorker } from './pool.js';
import { RecentPrograms } from './recent-programs.js';

/** A worker of this process or of another rank. */
export type WorkerRef = Pick<WorkerHandle, 'ask'>;

/** The workers that one rank has in a group. */
export interface RankWorkers {
  /** By worker. */
  readonly handles: ReadonlyMap<number, WorkerRef>;
  /** Resolves once they are open and can reach the others. */
  readonly ready: Promise<void>;
  close(): Promise<void>;
}

const programIds = new WeakMap<Program, string>();
const programsSent = new WeakMap<WorkerHandle, RecentPrograms<true>>();

/** Takes this process's workers of a group from the pool. On MPI they reach those of other ranks by the `relay`. */
export function startWorkers(
  setup: Setup,
  faults: InjectedFaults,
  group: number,
  relay?: Relay,
): RankWorkers {
  const assignments = assignmentsOf(setup.plan);
  const devices = assignments.map(({ device }) => setup.devices[device]);
  const handles = new Map<number, WorkerHandle>();
  for (const [worker, device] of devices.entries())
    if (!relay || device.rank === relay.rank)
      handles.set(worker, takeWorker(device, assignments[worker].device));
  const acrossProcesses =
    Boolean(relay) ||
    (devices.length > 1 && devices.some(({ capabilities }) => capabilities.worker === 'process'));

  function addressOf(worker: number): Promise<Address> {
    const handle = handles.get(worker);
    if (!handle) return Promise.resolve(relay!.address);
    const programId = remember(programIds, setup.program, () => randomUUID());
    const known = remember(programsSent, handle, () => new RecentPrograms<true>());
    const sent = known.has(programId) ? { ...setup, program: undefined } : setup;
    known.use(programId, true);
    return handle.ask('open', { setup: sent, programId, worker, faults, acrossProcesses });
  }

  async function open(): Promise<void> {
    const addresses = await Promise.all([...devices.keys()].map(addressOf));
    await Promise.all([
      relay?.route(
        group,
        addresses,
        devices.map(({ rank }) => rank!),
      ),
      ...[...handles].map(([worker, handle]) => handle.ask('join', { group, worker, addresses, faults })),
    ]);
  }

  let closed: Promise<void> | undefined;
  return {
    handles,
    ready: open(),
    close: () => (closed ??= releaseWorkers([...handles.values()]).finally(() => relay?.forget(group))),
  };
}
