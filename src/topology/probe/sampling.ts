import type { TimeBudget } from '../time-budget.js';
import type { Machine, Transfer } from '../machine.js';
import { estimate } from '../statistics.js';

export interface Prober {
  readonly machine: Machine;
  readonly budget: TimeBudget;
}

/** Extra tries for a timing that was disturbed. */
const RETRIES = 3;

/**
 * Times each set of simultaneous transfers in turn, round after round, so that drift treats the sets alike.
 * Gives the timings of each transfer of each set. When time is short, there are only the `least` rounds.
 */
export async function sampleSets(
  { machine, budget }: Prober,
  sets: readonly (readonly Transfer[])[],
  rounds: number,
  least = 1,
): Promise<number[][][]> {
  const samples = sets.map((set) => set.map((): number[] => []));
  for (let round = 0; round < rounds + (rounds > 1 ? RETRIES : 0); round++) {
    for (const [index, set] of sets.entries()) {
      const isSteady = round >= rounds && samples[index].every((timings) => estimate(timings).samples > 1);
      if (isSteady || (round >= least && !budget.affords())) continue;
      const seconds = budget.count(await machine.timeTransfers(set));
      seconds.forEach((value, transfer) => samples[index][transfer].push(value));
    }
  }
  return samples;
}

export const meanOf = (timings: readonly number[]): number => estimate(timings).mean;

/** A busy host only ever lengthens a timing, so a slowing that it caused does not show among the quickest. */
export const nearlyLeastOf = (timings: readonly number[]): number =>
  timings.toSorted((a, b) => a - b)[timings.length >> 2];

/** The mean seconds of each transfer of each set. */
export async function timeSets(
  prober: Prober,
  sets: readonly (readonly Transfer[])[],
  rounds: number,
): Promise<number[][]> {
  return (await sampleSets(prober, sets, rounds)).map((set) => set.map(meanOf));
}

/** A transfer that takes this many times longer than expected has met a link that the model lacks. */
export const SLOWED = 1.14;

/** However short the time, no link is believed on fewer timings than the least. */
export const CONFIRMING = { rounds: 5, least: 3 };

export const SMALL_MESSAGE = 2 ** 10;
export const LARGE_MESSAGE = 2 ** 24;
/** On a slow path, messages are made smaller so that they take about this many seconds. */
export const LONGEST_TRANSFER = 0.02;

/** The largest message worth timing on a path where one of `bytes` takes `seconds`. */
export function largestMessage(bytes: number, seconds: number): number {
  const affordable = 2 ** Math.floor(Math.log2((bytes * LONGEST_TRANSFER) / seconds));
  return Math.max(LARGE_MESSAGE / 128, Math.min(LARGE_MESSAGE, affordable));
}

export type Ends = readonly [from: number, to: number];

export function pairsOf(devices: readonly number[]): Ends[] {
  return devices.flatMap((from, index) => devices.slice(index + 1).map((to): Ends => [from, to]));
}
