import { sum } from '../../plan/numbers.js';
import { mean, pool, scaled, studentT, varianceOf } from '../../topology/statistics.js';
import type { Candidate, Timed } from '../candidate.js';

export type Measured = Candidate & Required<Pick<Candidate, 'measured'>>;

/** No smaller gain, as a share, is worth a more complex plan. */
export const TIE = 0.006;
/** The model is never trusted to tell plans apart more finely than this. */
const LEAST_MODEL_ERROR = 0.01;
/** With no timing repeated, nothing tells luck from speed. */
const UNREPEATED_DOUBT = 0.2;

/**
 * The variance of one timing, as a share squared, from all the repeats, or NaN if there are none. Few repeats leave
 * it in doubt itself, so it is widened until twice its root is a 95% interval.
 */
export function noiseIn(candidates: readonly Measured[]): number {
  const repeats = candidates.map(({ measured }) => measured.samples - 1);
  const squares = candidates.map(
    ({ measured }, index) => (repeats[index] * varianceOf(measured)) / measured.mean ** 2,
  );
  return (sum(squares) / sum(repeats)) * (studentT(sum(repeats)) / 2) ** 2;
}

/**
 * Weighs each candidate's timings against its prediction, and puts the fastest first. Where the timings follow the
 * predictions to within their noise, the model steadies them. Where they do not, it is wrong here, and they stand.
 */
export function estimated(candidates: readonly Measured[]): Timed[] {
  const noise = noiseIn(candidates);
  const errors = candidates.map(({ measured }) => noise / measured.samples);
  const misses = candidates.map(({ measured, predicted }) => Math.log(measured.mean / predicted));
  const bias = mean(misses);
  const scatter = sum(misses.map((miss) => (miss - bias) ** 2)) / Math.max(1, candidates.length - 1);
  const modelError = Math.max(LEAST_MODEL_ERROR ** 2, scatter - mean(errors));
  const timed = candidates.map((candidate, index) => {
    if (Number.isNaN(noise))
      return { ...candidate, seconds: candidate.predicted * Math.exp(bias), doubt: UNREPEATED_DOUBT };
    const trust = modelError / (modelError + errors[index]);
    const seconds = candidate.predicted * Math.exp(bias + trust * (misses[index] - bias));
    return { ...candidate, seconds, doubt: Math.sqrt(trust * errors[index]) };
  });
  return timed.sort((a, b) => a.seconds - b.seconds);
}

/** How many times faster than `leader` a `rival` could still be, with 95% confidence. */
export function couldGain(leader: Timed, rival: Timed): number {
  return (leader.seconds / rival.seconds) * Math.exp(2 * Math.hypot(leader.doubt, rival.doubt));
}

/** Adds later timings to earlier ones. The machine may have drifted between them, so their levels are matched. */
export function merged(earlier: readonly Measured[], later: readonly Measured[]): Measured[] {
  const again = (candidate: Measured) => later.find(({ plan }) => plan === candidate.plan)?.measured;
  const drift = mean(earlier.filter(again).map((each) => again(each)!.mean / each.measured.mean));
  const updated = earlier.map((each) => ({
    ...each,
    measured: pool([scaled(each.measured, drift), again(each) ?? []].flat()),
  }));
  return [...updated, ...later.filter(({ plan }) => !earlier.some((each) => each.plan === plan))];
}
