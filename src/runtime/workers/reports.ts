/** What the caller and a worker say to each other about a burst. */
import type { Burst } from '../../device/device.js';
import type { Strategy } from '../../halo/strategy.js';
import type { Round } from '../../halo/tasks.js';
import { type Program, reducers } from '../../stencil/program.js';
import type { UntilTest } from '../../stencil/until-test.js';
import type { Span, Timeline, Times } from './timeline.js';

/** Its `params` are the stencil's own. A solver takes only the number of steps from the rounds. */
export interface BurstOrder extends Burst {
  readonly rounds: readonly Round[];
  /** The most steps between swaps in a solver's loops. */
  readonly depth: number;
  readonly strategy: Strategy;
  readonly tracing: boolean;
  /** The memory of an `UntilChannel`. */
  readonly untilMemory?: SharedArrayBuffer;
  /** By loop, the `until` of those that the workers can answer for themselves. */
  readonly untilTests?: readonly (UntilTest | undefined)[];
  /** For a lone tile: reduce at each multiple of `every`, and end the burst there if the run's `until` may hold. */
  readonly stopWhen?: UntilTest & { readonly every: number };
}

/** What a worker's receivers noted, in a row for each step. */
export interface OwnRecords {
  /** For each column, its index in `program.recorded`. Left out if they are all there, in order. */
  readonly points?: Int32Array;
  readonly rows: Float64Array;
}

/** What one of a solver's inner loops has done. */
export interface LoopCounts {
  /** How many times the loop began. */
  runs: number;
  /** Its steps, over all of those runs. */
  iterations: number;
  /** The runs that did all their `steps` without `until` ever holding. */
  unconverged: number;
}

export interface WorkerReport extends Times {
  /** The steps done, if `stopWhen` may have made them fewer than were asked for. */
  readonly steps?: number;
  /** The reductions, in a row for each part of the volume that this worker speaks for. */
  readonly values: number[][];
  readonly records: OwnRecords;
  /** Each of `solver.recorded`, in a row for each step. Every worker has the same. */
  readonly smallRecords?: readonly number[];
  /** By loop. */
  readonly loops: readonly LoopCounts[];
  readonly bytesSent: number;
  readonly spans: Span[];
}

export function timesOf({ computeSeconds, transferSeconds, bytesSent, spans }: Timeline) {
  return { computeSeconds, transferSeconds, bytesSent, spans };
}

/** A solver has stopped in the middle of a step, and waits to hear whether an inner loop has converged. */
export interface UntilQuestion {
  readonly loop: number;
  /** The loop's reductions, in the order declared. */
  readonly values: readonly number[];
  /** The volume's count of completed steps, and the loop's. */
  readonly step: number;
  readonly iteration: number;
}

export type Until = (question: UntilQuestion) => boolean | Promise<boolean>;

export interface BurstReport {
  readonly steps: number;
  readonly seconds: number;
  /** Each reduction over the whole volume, if the last round ended with `'values'`. */
  readonly values: number[];
  /** Each of `program.recorded` and then of `solver.recorded`, in a row for each step. It is good until the next burst. */
  readonly records: Float64Array;
  readonly loops: readonly LoopCounts[];
  /** It includes the halos of constant fields, if the burst had to send them first. */
  readonly bytesSent: number;
  readonly workers: readonly WorkerReport[];
}

function mergeRecords(parts: readonly OwnRecords[], columns: number, steps: number): Float64Array {
  const whole = parts.find(({ points }) => !points);
  if (whole) return whole.rows;
  const merged = new Float64Array(steps * columns);
  for (const { points, rows } of parts) {
    for (let row = 0, from = 0; from < rows.length; row += columns) {
      for (const point of points!) merged[row + point] = rows[from++];
    }
  }
  return merged;
}

function sideBySide(left: Float64Array, right: readonly number[], steps: number): Float64Array {
  if (right.length === 0) return left;
  const [leftWidth, rightWidth] = [left.length / steps, right.length / steps];
  const joined = new Float64Array(left.length + right.length);
  for (let row = 0; row < steps; row++) {
    const start = row * (leftWidth + rightWidth);
    joined.set(left.subarray(row * leftWidth, (row + 1) * leftWidth), start);
    joined.set(right.slice(row * rightWidth, (row + 1) * rightWidth), start + leftWidth);
  }
  return joined;
}

export function mergeReports(
  { reductions, recorded }: Program,
  workers: readonly WorkerReport[],
  steps: number,
  seconds: number,
): BurstReport {
  const values = workers
    .flatMap((worker) => worker.values)
    .reduce((all, more) =>
      all.map((value, index) => reducers[reductions[index].op].combine(value, more[index])),
    );
  const cells = mergeRecords(
    workers.map(({ records }) => records),
    recorded.length,
    steps,
  );
  return {
    steps: workers[0].steps ?? steps,
    seconds,
    values,
    records: sideBySide(cells, workers[0].smallRecords ?? [], steps),
    loops: workers[0].loops,
    bytesSent: workers.reduce((sum, { bytesSent }) => sum + bytesSent, 0),
    workers,
  };
}
