import { plainStepOf } from '../../halo/solver-rounds.js';
import type { CompletePlan } from '../../plan/plan.js';
import type { Program } from '../../stencil/program.js';
import { product } from '../../volume/box.js';

/** Progress, signals and checkpoints are only seen to between bursts, so a burst aims to last this long. */
const BURST_SECONDS = 0.25;
/** A burst ends by waiting for every halo, so under a schedule that hides swaps it runs on for more rounds. */
const [HIDING_ROUNDS, LONGEST_SECONDS] = [24, 1];
/** So does a solver, whose last step in a burst also stores the fields that the next would overwrite unread. */
const SOLVER_STEPS = 16;
/** A last short burst would pay those costs again, so the one before may be this many times its length. */
const STRETCH = 1.5;
const MAX_ROUNDS = 2048;
/** The most amounts and records that one burst carries. */
const MAX_POINT_VALUES = 2 ** 21;
/** A lone tile has no swap to spread over a round, so it cuts a slow one short, but keeps enough steps to block in cache. */
const LEAST_LONE_STEPS = 8;
/** A guess for that, until a burst has been timed. */
const CELLS_PER_SECOND = 2 ** 30;

/** Chooses how many steps to put in a burst, from how long the last one took. */
export class BatchSizer {
  private stepsPerSecond = 0;
  private readonly mostSteps: number;
  /** Whether the outermost steps go in rounds. Most solvers swap many times within each. */
  private readonly hasRounds: boolean;

  constructor(
    private readonly program: Program,
    private readonly plan: Pick<CompletePlan, 'schedule' | 'placement'>,
  ) {
    const { injected, recorded, solver } = program;
    this.mostSteps = Math.max(1, Math.floor(MAX_POINT_VALUES / (injected.length + recorded.length)));
    this.hasRounds = !solver || plainStepOf(program, solver.main) !== undefined;
  }

  /** Whole rounds, and at least one. It takes all the steps that are `left` if few would remain. */
  stepsFor(depth: number, left = Infinity): number {
    const length = this.roundLength(depth);
    const roundsIn = (seconds: number): number => Math.round((seconds * this.stepsPerSecond) / length);
    const wanted = !this.hasRounds ? SOLVER_STEPS : this.plan.schedule === 'bulk' ? 1 : HIDING_ROUNDS;
    const rounds = Math.max(1, roundsIn(BURST_SECONDS), Math.min(wanted, roundsIn(LONGEST_SECONDS)));
    const usual = length * Math.min(MAX_ROUNDS, rounds);
    return Math.min(this.mostSteps, this.stepsPerSecond > 0 && left <= STRETCH * usual ? left : usual);
  }

  note(steps: number, seconds: number): void {
    this.stepsPerSecond = steps / seconds;
  }

  private roundLength(depth: number): number {
    if (!this.hasRounds) return 1;
    if (this.plan.placement.length > 1) return depth;
    const rate = this.stepsPerSecond || CELLS_PER_SECOND / product(this.program.shape);
    return Math.min(depth, Math.max(LEAST_LONE_STEPS, Math.floor(LONGEST_SECONDS * rate)));
  }
}
