import type { Plan } from '../../../plan/plan.js';
import type { Program } from '../../../stencil/program.js';
import { now } from '../../../system/clock.js';
import { usableCores } from '../../../system/cores.js';
import { checksumsOf, type FileRange } from '../../resilience/checkpoint/checksum.js';
import type { InjectedFaults } from '../../workers/injected-faults.js';
import { type RankWorkers, startWorkers } from '../../workers/local-workers.js';
import { type Allotment, type DeviceInfo, resolveDevices } from '../../devices.js';
import type { Setup } from '../../setup.js';
import type { Argument, Method } from '../../workers/protocol.js';
import type { WorkerReport } from '../../workers/reports.js';
import type { Relay } from '../relay.js';
import { ownResources, type Resources } from './share-out.js';

/** The time of day at which this host's `now()` was 0. */
export function clockOrigin(): number {
  return performance.timeOrigin + performance.now() - now();
}

/** A trace shows every host's tasks on one axis. */
function onOtherClock(report: WorkerReport, ahead: number): WorkerReport {
  return {
    ...report,
    spans: report.spans.map((span) => ({ ...span, start: span.start + ahead, end: span.end + ahead })),
  };
}

/** What rank 0 can ask of any rank: each method is a request. Groups are known by number. */
export class RankService {
  private readonly groups = new Map<number, RankWorkers>();

  constructor(private readonly relay: Relay) {}

  resources(withGpus: boolean): Promise<Resources> {
    return ownResources(withGpus);
  }

  devices({
    program,
    plan,
    allotment,
  }: {
    program: Program;
    plan: Plan;
    allotment: Allotment;
  }): Promise<DeviceInfo[]> {
    return resolveDevices(program, plan, { ...allotment, cores: Math.min(allotment.cores, usableCores()) });
  }

  checksums(ranges: readonly FileRange[]): Promise<string[]> {
    return checksumsOf(ranges);
  }

  startWorkers({
    group,
    setup,
    faults,
  }: {
    group: number;
    setup: Setup;
    faults: InjectedFaults;
  }): Promise<void> {
    const workers = startWorkers(setup, faults, group, this.relay);
    this.groups.set(group, workers);
    return workers.ready;
  }

  async ask({
    group,
    worker,
    method,
    argument,
    origin,
  }: {
    group: number;
    worker: number;
    method: Method;
    argument: Argument<Method>;
    /** The asker's `clockOrigin()`. */
    origin: number;
  }): Promise<unknown> {
    const handle = this.groups.get(group)?.handles.get(worker);
    if (!handle) throw new Error('The worker has been stopped.');
    const answer = await handle.ask(method, argument);
    const isReport = typeof answer === 'object' && 'spans' in answer;
    return isReport ? onOtherClock(answer as WorkerReport, clockOrigin() - origin) : answer;
  }

  async closeWorkers(group: number): Promise<void> {
    const workers = this.groups.get(group);
    this.groups.delete(group);
    await workers?.close();
  }

  closeAllWorkers(): void {
    for (const group of this.groups.keys()) void this.closeWorkers(group);
  }
}
