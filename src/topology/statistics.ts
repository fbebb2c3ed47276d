import { sum } from '../plan/numbers.js';

/** A mean, and half the width of its 95% confidence interval. One sample has a margin of its own size. */
export interface Estimate {
  readonly mean: number;
  readonly margin: number;
  readonly samples: number;
}

export function mean(numbers: readonly number[]): number {
  return sum(numbers) / numbers.length;
}

/** Of two middle values, the lower: a disturbance makes a timing longer, never shorter. */
export function median(numbers: readonly number[]): number {
  return numbers.toSorted((a, b) => a - b)[(numbers.length - 1) >> 1];
}

/** Student's t at 97.5%, exact for one and two degrees of freedom and within 1% beyond. */
export function studentT(freedom: number): number {
  return [12.706, 4.303][freedom - 1] ?? 1.96 + 2.37 / freedom + 3.8 / freedom ** 2;
}

/** Samples this close to the median, as a share of it, are never outliers. */
const ALWAYS_KEPT = 0.25;
/** Three standard deviations of a normal distribution, in median absolute deviations. */
const OUTLIER = 4.45;

/** The mean of timings, without those that something else on the machine disturbed. */
export function estimate(timings: readonly number[]): Estimate {
  const centre = median(timings);
  const deviation = median(timings.map((value) => Math.abs(value - centre)));
  const limit = Math.max(OUTLIER * deviation, ALWAYS_KEPT * centre);
  const kept = timings.filter((value) => Math.abs(value - centre) <= limit);
  const average = mean(kept);
  return summarise(average, sum(kept.map((value) => (value - average) ** 2)), kept.length);
}

/** `squares` is the sum of squared distances from the mean. */
function summarise(average: number, squares: number, samples: number): Estimate {
  const margin = samples > 1 ? studentT(samples - 1) * Math.sqrt(squares / (samples - 1) / samples) : average;
  return { mean: average, margin, samples };
}

export function scaled({ mean, margin, samples }: Estimate, factor: number): Estimate {
  return { mean: mean * factor, margin: margin * factor, samples };
}

/** One estimate from several of the same quantity. */
export function pool(parts: readonly Estimate[]): Estimate {
  const samples = sum(parts.map((part) => part.samples));
  const average = sum(parts.map((part) => part.mean * part.samples)) / samples;
  const squares = parts.map(
    (part) => (part.samples - 1) * varianceOf(part) + part.samples * (part.mean - average) ** 2,
  );
  return summarise(average, sum(squares), samples);
}

/** The variance of one of an estimate's samples, or 0 if it has only one. */
export function varianceOf({ margin, samples }: Estimate): number {
  return samples > 1 ? samples * (margin / studentT(samples - 1)) ** 2 : 0;
}

/** Whether `a` is less than `b` by more than chance explains. */
export function isClearlyLess(a: Estimate, b: Estimate): boolean {
  return b.mean - a.mean > Math.hypot(a.margin, b.margin);
}

/** Whether `a` is less than `b` by about one standard error, which is likelier than not to be real. */
export function isProbablyLess(a: Estimate, b: Estimate): boolean {
  return b.mean - a.mean > Math.hypot(a.margin, b.margin) / 2.5;
}
