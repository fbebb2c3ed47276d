import type { Plan } from '../../../plan/plan.js';
import { assignmentsOf } from '../../../plan/assignments.js';
import type { Program } from '../../../stencil/program.js';
import { now } from '../../../system/clock.js';
import { checksumsOf, type FileRange } from '../../resilience/checkpoint/checksum.js';
import type { InjectedFaults } from '../../workers/injected-faults.js';
import { LocalWorkers } from '../../workers/local-workers.js';
import { type Allotment, type DeviceInfo, resolveDevices } from '../../devices.js';
import type { Setup } from '../../setup.js';
import type { Delivery } from '../link.js';
import type { Argument, Method } from '../../workers/protocol.js';
import type { WorkerReport } from '../../workers/service.js';
import type { Post } from './post.js';
import { ownResources, type Resources } from './share-out.js';

/** The time of day at which this host's `now()` was 0. */
export function clockOrigin(): number {
  return performance.timeOrigin + performance.now() - now();
}

/** A trace shows every host's tasks on one axis. */
function onOtherClock(report: WorkerReport, lead: number): WorkerReport {
  return {
    ...report,
    spans: report.spans.map((span) => ({ ...span, start: span.start + lead, end: span.end + lead })),
  };
}

/** What rank 0 can ask of any rank: each method is a request. Teams are known by number. */
export class Duties {
  constructor(
    private readonly post: Pick<Post, 'rank' | 'sendParcel'>,
    private readonly crews: Map<number, LocalWorkers>,
  ) {}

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
    return resolveDevices(program, plan, allotment);
  }

  checksums(ranges: readonly FileRange[]): Promise<string[]> {
    return checksumsOf(ranges);
  }

  hire({ group, setup, faults }: { group: number; setup: Setup; faults: InjectedFaults }): Promise<void> {
    const rankOfSeat = assignmentsOf(setup.plan).map(({ device }) => setup.devices[device].rank!);
    const deliver = (packet: Delivery): void => this.post.sendParcel(rankOfSeat[packet.to!], group, packet);
    const crew = new LocalWorkers(setup, faults, { rank: this.post.rank, deliver });
    this.crews.set(group, crew);
    return crew.ready;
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
    const handle = this.crews.get(group)?.handles.get(worker);
    if (!handle) throw new Error('The worker has been stopped.');
    const answer = await handle.ask(method, argument);
    return method === 'burst' ? onOtherClock(answer as WorkerReport, clockOrigin() - origin) : answer;
  }

  async dismiss(group: number): Promise<void> {
    const crew = this.crews.get(group);
    this.crews.delete(group);
    await crew?.close();
  }
}
