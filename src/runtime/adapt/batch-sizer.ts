import type { Schedule } from '../../halo/strategy.js';
import type { Program } from '../../stencil/program.js';

/** Progress, signals and checkpoints are only seen to between bursts, so a burst aims to last this long. */
const BURST_SECONDS = 0.25;
/** Nothing can hide a burst's first swap, so under a schedule that hides the rest it runs on for more rounds. */
const [HIDING_ROUNDS, LONGEST_SECONDS] = [24, 1];
const MAX_ROUNDS = 2048;
/** The most amounts and records that one burst carries. */
const MAX_POINT_VALUES = 2 ** 21;

/** Chooses how many steps to put in a burst, from how long the last one took. */
export class BatchSizer {
  private stepsPerSecond = 0;
  private readonly mostSteps: number;
  private readonly leastRounds: number;

  constructor({ injected, recorded }: Program, schedule: Schedule) {
    this.mostSteps = Math.max(1, Math.floor(MAX_POINT_VALUES / (injected.length + recorded.length)));
    this.leastRounds = schedule === 'bulk' ? 1 : HIDING_ROUNDS;
  }

  /** Whole rounds, and at least one. */
  stepsFor(depth: number): number {
    const roundsIn = (seconds: number): number => Math.round((seconds * this.stepsPerSecond) / depth);
    const rounds = Math.max(
      1,
      roundsIn(BURST_SECONDS),
      Math.min(this.leastRounds, roundsIn(LONGEST_SECONDS)),
    );
    return Math.min(this.mostSteps, depth * Math.min(MAX_ROUNDS, rounds));
  }

  note(steps: number, seconds: number): void {
    this.stepsPerSecond = steps / seconds;
  }
}
