import type { Move } from './adapt/balancer.js';
import { workerCounts, type WorkerGroup } from './workers/group.js';
import type { BurstReport } from './workers/reports.js';
import type { Span } from './workers/timeline.js';

/** Where one device's time went while stepping. For a device with several workers it is their mean. */
export interface DeviceTimes {
  /** Its name in the plan. */
  name: string;
  /** Time spent on cells. */
  computeSeconds: number;
  /** Time spent sending and receiving halos. */
  transferSeconds: number;
  /** The rest, mostly spent waiting for other devices. */
  waitSeconds: number;
  /** Set if the run went on without it. The others are the devices of the result's plan, in order. */
  lost?: true;
}

export interface Track {
  readonly device: string;
  readonly worker: number;
  readonly spans: Span[];
}

/** Trace viewers give up not far above this. */
const MAX_SPANS = 500_000;

/** A run's totals. */
export class RunStatistics {
  seconds = 0;
  bytesSwapped = 0;
  readonly devices: DeviceTimes[];
  readonly tracks: Track[] = [];
  private spanCount = 0;

  constructor(names: readonly string[]) {
    this.devices = names.map((name) => ({ name, computeSeconds: 0, transferSeconds: 0, waitSeconds: 0 }));
  }

  get hasRoomForSpans(): boolean {
    return this.spanCount < MAX_SPANS;
  }

  cellsPerSecond(cellUpdates: number): number {
    return this.seconds > 0 ? cellUpdates / this.seconds : 0;
  }

  noteSurvivors(survivors: readonly number[]): void {
    for (const [index, times] of this.devices.entries()) if (!survivors.includes(index)) times.lost = true;
  }

  /** Moving the cuts is part of the price of stepping. */
  addMove({ seconds, bytesSent }: Move): void {
    this.seconds += seconds;
    this.bytesSwapped += bytesSent;
    for (const times of this.devices) if (!times.lost) times.transferSeconds += seconds;
  }

  /** Set-up counts for its bytes, but not for its time. */
  addSetUp({ bytesSent }: BurstReport): void {
    this.bytesSwapped += bytesSent;
  }

  /** `survivors` gives each of the group's devices its index in the first plan, so that a lost one keeps its totals. */
  addSteps(
    { setup: { plan }, assignments }: WorkerGroup,
    report: BurstReport,
    survivors: readonly number[],
  ): void {
    this.addSetUp(report);
    this.seconds += report.seconds;
    const counts = workerCounts(assignments);
    report.workers.forEach(({ computeSeconds, transferSeconds, spans }, worker) => {
      const { device } = assignments[worker];
      const name = plan.devices[device];
      const times = this.devices[survivors[device]];
      times.computeSeconds += computeSeconds / counts[device];
      times.transferSeconds += transferSeconds / counts[device];
      times.waitSeconds += Math.max(0, report.seconds - computeSeconds - transferSeconds) / counts[device];
      const label = `${name} (device ${survivors[device]})`;
      let track = this.tracks.find((each) => each.device === label && each.worker === worker);
      if (!track) this.tracks.push((track = { device: label, worker, spans: [] }));
      for (const span of spans) track.spans.push(span);
      this.spanCount += spans.length;
    });
  }
}
