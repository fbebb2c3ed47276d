import { sum } from '../numbers.js';

/** From `fromBytes` up to the next segment, a message takes `latency + bytes / bytesPerSecond`. */
export interface Segment {
  readonly fromBytes: number;
  readonly latency: number;
  readonly bytesPerSecond: number;
}

/** Transfer time against size, by pieces, since drivers treat small and large messages differently. */
export type Curve = readonly Segment[];

export interface Timing {
  readonly bytes: number;
  readonly seconds: number;
}

export function segmentFor(curve: Curve, bytes: number): Segment {
  let index = curve.length - 1;
  while (index > 0 && curve[index].fromBytes > bytes) index--;
  return curve[index];
}

export function secondsFor(curve: Curve, bytes: number): number {
  const { latency, bytesPerSecond } = segmentFor(curve, bytes);
  return latency + bytes / bytesPerSecond;
}

/** The rate that large messages approach. */
export function bandwidthOf(curve: Curve): number {
  return curve[curve.length - 1].bytesPerSecond;
}

/** Stands for the rate of a stretch where time does not grow with size. */
const UNLIMITED = 1e13;
/** A segment ends where one line would miss a timing by more than this share. */
const TOLERANCE = 0.12;

/** Least squares on relative errors, or the largest message would decide alone. */
function fitLine(timings: readonly Timing[]): Segment {
  const weighted = (term: (timing: Timing) => number) => sum(timings.map((t) => term(t) / t.seconds ** 2));
  const total = weighted(() => 1);
  const [bytes, seconds] = [weighted((t) => t.bytes) / total, weighted((t) => t.seconds) / total];
  const slope =
    weighted((t) => (t.bytes - bytes) * (t.seconds - seconds)) / weighted((t) => (t.bytes - bytes) ** 2);
  const secondsPerByte = Math.max(1 / UNLIMITED, Math.min(slope || Infinity, seconds / bytes));
  return {
    fromBytes: timings[0].bytes,
    latency: Math.max(0, seconds - secondsPerByte * bytes),
    bytesPerSecond: 1 / secondsPerByte,
  };
}

function fitsOneLine(timings: readonly Timing[]): boolean {
  const line = [fitLine(timings)];
  return timings.every(({ bytes, seconds }) => Math.abs(secondsFor(line, bytes) / seconds - 1) <= TOLERANCE);
}

/** Few segments that follow timings given in order of size. Neighbouring segments share a timing. */
export function fitCurve(timings: readonly Timing[]): Curve {
  let first = Math.max(0, timings.length - 2);
  while (first > 0 && fitsOneLine(timings.slice(first - 1))) first--;
  const last = fitLine(timings.slice(first));
  return first === 0 ? [{ ...last, fromBytes: 0 }] : [...fitCurve(timings.slice(0, first + 1)), last];
}
