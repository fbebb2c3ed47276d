import type { WorkerGroup, BurstReport } from './workers/group.js';
import type { Span } from './workers/timeline.js';

/** Where one device's time went while stepping. For a CPU device it is the mean over its threads. */
export interface DeviceTimes {
  name: string;
  computeSeconds: number;
  transferSeconds: number;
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

/** A simulation's totals. */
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

  noteSurvivors(places: readonly number[]): void {
    for (const [place, times] of this.devices.entries()) if (!places.includes(place)) times.lost = true;
  }

  /** Moving the cuts is part of the price of stepping. */
  addMove(seconds: number, bytes: number): void {
    this.seconds += seconds;
    this.bytesSwapped += bytes;
    for (const times of this.devices) if (!times.lost) times.transferSeconds += seconds;
  }

  /** Set-up counts for its bytes, but not for its time. */
  addSetUp({ workers }: BurstReport): void {
    for (const { bytesSent } of workers) this.bytesSwapped += bytesSent;
  }

  /** `places` gives each of the group's devices its place in the first plan, so that a lost one keeps its totals. */
  addSteps({ setup: { plan }, workers }: WorkerGroup, report: BurstReport, places: readonly number[]): void {
    this.addSetUp(report);
    this.seconds += report.seconds;
    report.workers.forEach(({ computeSeconds, transferSeconds, spans }, worker) => {
      const { device } = workers[worker];
      const name = plan.devices[device];
      const times = this.devices[places[device]];
      times.computeSeconds += computeSeconds / plan.threads[device];
      times.transferSeconds += transferSeconds / plan.threads[device];
      times.waitSeconds +=
        Math.max(0, report.seconds - computeSeconds - transferSeconds) / plan.threads[device];
      const label = `${name} (device ${places[device]})`;
      let track = this.tracks.find((each) => each.device === label && each.worker === worker);
      if (!track) this.tracks.push((track = { device: label, worker: worker, spans: [] }));
      for (const span of spans) track.spans.push(span);
      this.spanCount += spans.length;
    });
  }
}
