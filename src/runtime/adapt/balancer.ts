import { evenOut, workerTimes } from '../../plan/even-out.js';
import type { CompletePlan } from '../../plan/plan.js';
import { assignmentsOf } from '../../plan/assignments.js';
import { affordableSizes } from '../../plan/room.js';
import { now } from '../../system/clock.js';
import { allocationOf } from '../setup.js';
import { workerCounts, type WorkerGroup } from '../workers/group.js';
import type { Times } from '../workers/timeline.js';

/** Devices are uneven when the fastest finishes in under this share of the slowest's time. */
const UNEVEN = 0.85;
/** Swaps are judged in windows of at least this long. Shorter ones show the operating system's time slices. */
const WINDOW_SECONDS = 0.1;
/** Uneven windows in a row that call for a move. Each move asks for more of them, so that noise cannot thrash. */
const [FIRST_STREAK, MORE_PER_MOVE, LONGEST_STREAK] = [4, 2, 40];
/** A move must promise to save this share of the time. It does not where swaps are what the devices wait for. */
const LEAST_GAIN = 0.05;
/** A guess at what a move takes, until one has been timed. */
const FIRST_MOVE = { seconds: 0.1, bytesPerSecond: 5e8 };

interface Window {
  seconds: number;
  steps: number;
  /** For each device, the mean over its workers. */
  readonly busy: number[];
}

/** What moving the cuts took. */
export interface Move {
  readonly seconds: number;
  readonly bytesSent: number;
}

const slowestOf = ({ busy }: Window): number => busy.indexOf(Math.max(...busy));

/** Watches the devices' times, and says when and where to move the cuts. */
export class Balancer {
  private window: Window | undefined;
  private streak: Window[] = [];
  /** The whole streak's length. Only its latest windows are kept. */
  private unevenSeconds = 0;
  private wanted = FIRST_STREAK;

  private moveSeconds: number;

  /** `bytes` is what the fields take. */
  constructor(bytes: number) {
    this.moveSeconds = FIRST_MOVE.seconds + bytes / FIRST_MOVE.bytesPerSecond;
  }

  note(
    plan: CompletePlan,
    steps: number,
    report: { seconds: number; workers: readonly Pick<Times, 'computeSeconds'>[] },
  ): void {
    if (!plan.balance || plan.devices.length < 2) return;
    const window = (this.window ??= { seconds: 0, steps: 0, busy: plan.devices.map(() => 0) });
    window.seconds += report.seconds;
    window.steps += steps;
    const assignments = assignmentsOf(plan);
    const counts = workerCounts(assignments);
    assignments.forEach(({ device }, worker) => {
      window.busy[device] += report.workers[worker].computeSeconds / counts[device];
    });
    if (window.seconds < WINDOW_SECONDS) return;
    this.window = undefined;
    const isUneven = Math.min(...window.busy) < UNEVEN * Math.max(...window.busy);
    if (!isUneven || this.streak.some((other) => slowestOf(other) !== slowestOf(window))) this.forget();
    if (!isUneven) return;
    this.streak = [...this.streak, window].slice(-this.wanted);
    this.unevenSeconds += window.seconds;
  }

  /**
   * New tile sizes, if a move is due. It is once the uneven cuts have wasted as much time as moving them takes,
   * so that a short spell of slowness costs at most double, and if the steps left would repay it.
   */
  advise(plan: CompletePlan, stepsLeft: number): number[][] | undefined {
    if (this.window || this.streak.length < this.wanted) return undefined;
    const median = (measure: (window: Window) => number): number =>
      this.streak.map((window) => measure(window) / window.steps).sort((a, b) => a - b)[
        (this.wanted - 1) >> 1
      ];
    const workers = assignmentsOf(plan);
    const cells = workerTimes(
      plan.tileSizes,
      workers,
      plan.devices.map(() => 1),
    );
    const cellTimes = workerCounts(workers).map((sharers, device) => {
      const own = cells.reduce(
        (sum, count, worker) => sum + (workers[worker].device === device ? count : 0),
        0,
      );
      return (median(({ busy }) => busy[device]) * sharers) / own;
    });
    const sizes = evenOut(plan.tileSizes, workers, cellTimes);
    const [before, after] = [plan.tileSizes, sizes].map((each) =>
      Math.max(...workerTimes(each, workers, cellTimes)),
    );
    const gain = (before - after) / median(({ seconds }) => seconds);
    if (!(gain >= LEAST_GAIN)) return void this.forget();
    const pays =
      gain * this.unevenSeconds >= this.moveSeconds && (before - after) * stepsLeft > this.moveSeconds;
    return pays ? sizes : undefined;
  }

  /** Moves a group's cuts, if that is due. */
  async rebalance(group: WorkerGroup, stepsLeft: number): Promise<Move | undefined> {
    const advice = this.advise(group.setup.plan, stepsLeft);
    if (!advice) return undefined;
    this.wanted = Math.min(LONGEST_STREAK, this.wanted + MORE_PER_MOVE);
    this.forget();
    const start = now();
    const sizes = affordableSizes(await allocationOf(group.setup), advice);
    if (!sizes) return undefined;
    const bytesSent = await group.recut(sizes);
    this.moveSeconds = (now() - start) / 1000;
    return { seconds: this.moveSeconds, bytesSent };
  }

  private forget(): void {
    this.window = undefined;
    this.streak = [];
    this.unevenSeconds = 0;
  }
}
