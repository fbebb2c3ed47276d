import { segmentFor } from '../../plan/cost/curve.js';
import type { Leg } from '../../plan/cost/links.js';

interface Flow {
  readonly job: number;
  readonly channels: readonly number[];
  readonly topSpeed: number;
  bytesLeft: number;
  rate: number;
}

interface Timer {
  readonly job: number;
  readonly until: number;
  /** What starts moving when the wait is over. */
  readonly flow: Flow | null;
}

/** Events closer than this many seconds are one event. */
const INSTANT = 1e-12;

/** Removes an item at once, at the price of the list's order. */
function takeOut<T>(items: T[], index: number): void {
  const last = items.pop()!;
  if (index < items.length) items[index] = last;
}

/** The simulator's clock: jobs that take a fixed time, and messages that share channels fairly. */
export class Traffic {
  now = 0;
  private readonly timers: Timer[] = [];
  private readonly flows: Flow[] = [];
  private ratesAreStale = false;
  private readonly spare: number[];
  private readonly users: number[];

  constructor(private readonly capacities: readonly number[]) {
    this.spare = [...capacities];
    this.users = capacities.map(() => 0);
  }

  get isIdle(): boolean {
    return this.timers.length + this.flows.length === 0;
  }

  wait(job: number, seconds: number): void {
    this.timers.push({ job, until: this.now + seconds, flow: null });
  }

  /** Moves `bytes` of a `message`. Only its first part waits for the leg's latency. */
  move(job: number, { curve, channels }: Leg, bytes: number, message: number, isFirst: boolean): void {
    const { latency, bytesPerSecond } = segmentFor(curve, message);
    if (bytesPerSecond === Infinity) return this.wait(job, isFirst ? latency : 0);
    const flow = { job, channels, topSpeed: bytesPerSecond, bytesLeft: bytes, rate: 0 };
    this.timers.push({ job, until: this.now + (isFirst ? latency : 0), flow });
  }

  /** Moves on to the next event, and gives the jobs that end there. */
  advance(): number[] {
    const { timers, flows } = this;
    if (this.ratesAreStale) this.shareChannels();
    let next = Infinity;
    for (const { until } of timers) next = Math.min(next, until);
    for (const { bytesLeft, rate } of flows) next = Math.min(next, this.now + bytesLeft / rate);

    const ended: number[] = [];
    for (let index = flows.length - 1; index >= 0; index--) {
      const flow = flows[index];
      if (this.now + flow.bytesLeft / flow.rate > next + INSTANT) {
        flow.bytesLeft -= flow.rate * (next - this.now);
        continue;
      }
      ended.push(flow.job);
      takeOut(flows, index);
      this.ratesAreStale = true;
    }
    for (let index = timers.length - 1; index >= 0; index--) {
      const { job, until, flow } = timers[index];
      if (until > next + INSTANT) continue;
      takeOut(timers, index);
      if (flow) {
        flows.push(flow);
        this.ratesAreStale = true;
      } else ended.push(job);
    }
    this.now = next;
    return ended;
  }

  /** Max-min fairness: the most constrained flows get their equal share, and the rest divide what is left. */
  private shareChannels(): void {
    const { spare, users } = this;
    for (const { channels } of this.flows) {
      for (const channel of channels) {
        spare[channel] = this.capacities[channel];
        users[channel]++;
      }
    }
    for (let open = this.flows; open.length > 0;) {
      let least = Infinity;
      for (const flow of open) {
        flow.rate = flow.topSpeed;
        for (const channel of flow.channels) flow.rate = Math.min(flow.rate, spare[channel] / users[channel]);
        least = Math.min(least, flow.rate);
      }
      const faster: Flow[] = [];
      for (const flow of open) {
        if (flow.rate > least * (1 + 1e-9)) faster.push(flow);
        else {
          for (const channel of flow.channels) {
            spare[channel] -= flow.rate;
            users[channel]--;
          }
        }
      }
      open = faster;
    }
    this.ratesAreStale = false;
  }
}
