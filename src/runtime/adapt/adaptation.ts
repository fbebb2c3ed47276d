import type { CompletePlan } from '../../plan/plan.js';
import type { WorkerGroup } from '../workers/group.js';
import type { BurstReport } from '../workers/reports.js';
import { Balancer, type Move } from './balancer.js';
import { BatchSizer } from './batch-sizer.js';
import { OnlineDepth } from './online-depth.js';

/** What a run learns about one group of workers as it goes: how long to make bursts, how deep halos, and where to cut. */
export class Adaptation {
  private readonly batchSizer: BatchSizer;
  private readonly online: OnlineDepth | undefined;
  private readonly balancer: Balancer;

  /** `bytes` is what the fields take. */
  constructor(
    private readonly group: WorkerGroup,
    bytes: number,
  ) {
    const { program, plan, online } = group.setup;
    this.batchSizer = new BatchSizer(program, plan);
    this.online = online && new OnlineDepth(online);
    this.balancer = new Balancer(bytes);
  }

  /** Steps between swaps in the next burst. */
  get depth(): number {
    return this.online?.depth ?? this.group.setup.plan.haloDepth;
  }

  /** How many of the steps that are `left` to put in the next burst. */
  stepsOf(left = Infinity): number {
    return Math.min(left, this.batchSizer.stepsFor(this.depth, left), this.online?.steps ?? Infinity);
  }

  /** The plan in use. Under `haloDepth: 'online'` it has the best depth so far. */
  get plan(): CompletePlan {
    const { plan } = this.group.setup;
    return { ...plan, haloDepth: this.online?.best ?? plan.haloDepth };
  }

  note(steps: number, report: BurstReport): void {
    this.batchSizer.note(steps, report.seconds);
    this.online?.note(steps, report.seconds);
    this.balancer.note(this.group.setup.plan, steps, report);
  }

  /** Moves the cuts, if that is due. */
  rebalance(stepsLeft: number): Promise<Move | undefined> {
    return this.balancer.rebalance(this.group, stepsLeft);
  }
}
