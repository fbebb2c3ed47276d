import { stepsInRound } from '../../plan/cost/solver.js';
import { bytesPerOuterCell, isStreamed, largestTileBytes, residences } from '../../plan/memory.js';
import { leastBy, sum } from '../../plan/numbers.js';
import { deepestUseful } from '../../plan/room.js';
import { reachOf } from '../../plan/shapes.js';
import type { Trial } from '../../topology/machine.js';
import type { PlanOnMachine } from '../../topology/simulator/simulate.js';
import { scaled } from '../../topology/statistics.js';
import type { TimeBudget } from '../../topology/time-budget.js';
import { product } from '../../volume/box.js';
import { type Candidate, resized, varied } from '../candidate.js';
import type { PerformanceModel } from '../model.js';
import { race } from '../timing/race.js';
import { shrunk } from '../timing/samples.js';
import type { Trials } from '../timing/trials.js';

/** The deepest halo that a plan's tiles and memory allow. */
export function deepestFor(model: PerformanceModel, placed: PlanOnMachine): number {
  return deepestUseful(model.allocationOf(placed), ({ plan }) => model.fits(varied(placed, plan)));
}

/** A sample's halos are in other proportions, and scaling inherits the model's errors, so the whole may take this much longer. */
const WORTH_OF_WHOLE = 2;

/** The whole volume, unless the candidates would then be too slow or too large to run side by side. */
function sampleShape(trials: Trials, model: PerformanceModel, candidates: readonly Candidate[]): number[] {
  const { program } = model;
  const best = leastBy(candidates, ({ predicted }) => predicted);
  const memory = sum(best.plan.memory.map((cap) => cap ?? Infinity));
  const bytes = Math.min(trials.scratchBytes * best.devices.length, memory / (candidates.length + 1));
  const isAffordable = best.predicted < WORTH_OF_WHOLE * trials.longestStep;
  const inTime = isAffordable ? Infinity : (product(program.shape) * trials.longestStep) / best.predicted;
  // A tile of the sample is at least as thick as its halo.
  const least = reachOf(program).map((reach, axis) =>
    Math.max(
      ...candidates.map(({ plan }) =>
        plan.tiles[axis] > 1
          ? plan.tiles[axis] * Math.max(4, program.solver ? 0 : reach * plan.haloDepth)
          : 1,
      ),
    ),
  );
  return shrunk(program.shape, Math.min(inTime, bytes / bytesPerOuterCell(program)), least);
}

const PROMISING = 0.85;

const setUpOf = ({ plan, devices }: PlanOnMachine): string =>
  JSON.stringify([devices, plan.tileSizes, plan.placement, plan.kernels, plan.threads]);

/** Candidates set up on a sample volume. Those that differ only in depth, schedule or order share a trial. */
export class SampleRuns {
  readonly sample: number[];
  private readonly opened = new Map<string, { trial: Trial; maxDepth: number; onSample: PlanOnMachine }>();
  private readonly sampleModel: PerformanceModel;

  constructor(
    private readonly trials: Trials,
    private readonly model: PerformanceModel,
    candidates: readonly Candidate[],
  ) {
    this.sample = sampleShape(trials, model, candidates);
    this.sampleModel = model.on(trials.subjectAt(this.sample).program);
  }

  /** Opens the first candidate, and as many more as there is time and memory for. Gives those that can now run. */
  async open(candidates: readonly Candidate[], budget: TimeBudget): Promise<Candidate[]> {
    for (const [index, candidate] of candidates.entries()) {
      const key = setUpOf(candidate);
      // However short the time, the favourite is run if it promises much, or has other devices than the reference.
      const [reference] = candidates;
      const differs =
        `${candidate.devices}` !== `${reference.devices}` ||
        candidate.predicted < PROMISING * reference.predicted;
      const isNeeded = index === 0 || (index === 1 && differs);
      if (this.opened.has(key) || !(isNeeded || budget.affords(this.trials.secondsToOpen))) continue;
      const sharing = candidates.filter((other) => setUpOf(other) === key);
      const maxDepth = Math.max(...sharing.map((each) => deepestFor(this.model, each)));
      const onSample = this.shrunkPlan(varied(candidate, { haloDepth: maxDepth }));
      if (index > 0 && this.opened.size >= this.trials.roomFor(onSample)) continue;
      const [trial] = await this.trials.open([onSample]);
      this.opened.set(key, { trial, maxDepth, onSample });
    }
    return candidates.filter((candidate) => this.opened.has(setUpOf(candidate)));
  }

  of(candidate: PlanOnMachine): { trial: Trial; maxDepth: number; onSample: PlanOnMachine } {
    return this.opened.get(setUpOf(candidate))!;
  }

  /** About how long one timing of each of them takes in all. */
  secondsToTime(candidates: readonly Candidate[]): number {
    const share = product(this.sample) / product(this.model.program.shape);
    const rounds = candidates.map(
      ({ plan, predicted }) =>
        (plan.placement.length > 1 ? 3 : 1.2) *
        stepsInRound(this.model.program, plan.haloDepth) *
        predicted *
        share,
    );
    return sum(rounds.map((seconds) => Math.max(this.trials.sampleSeconds, seconds)));
  }

  /** Times on a sample are scaled to the whole volume, by the ratio of the model's predictions for the two. */
  async race(candidates: readonly Candidate[], budget: TimeBudget, rounds: number) {
    const runners = candidates.map((each) => ({ trial: this.of(each).trial, variant: each.plan }));
    const timings = await race(this.trials, runners, budget, { rounds });
    return candidates.map((candidate, index) => {
      const { haloDepth, schedule, transfers } = candidate.plan;
      const onSample = varied(this.of(candidate).onSample, { haloDepth, schedule, transfers });
      const scale = candidate.predicted / this.sampleModel.predict(onSample).predicted;
      return { ...candidate, measured: scaled(timings[index], scale) };
    });
  }

  /** A plan on the sample. A device that streams gets a cap that makes it stream there too. */
  private shrunkPlan(placed: PlanOnMachine): PlanOnMachine {
    if (this.sampleModel.program === this.model.program) return placed;
    const small = resized(placed, this.sample);
    const allocation = this.sampleModel.allocationOf(small);
    const memory = residences(this.model.allocationOf(placed)).map((residence, device) => {
      if (!isStreamed(residence)) return small.plan.memory[device];

      const atOnce = residence === 'two at a time' ? 2 : small.plan.threads[device];
      return atOnce * largestTileBytes(allocation, device);
    });
    return varied(small, { memory });
  }
}
