import { Bench } from 'tinybench';
import { steppedFields } from '../../halo/reach.js';
import { roundsFor } from '../../halo/rounds.js';
import type { Round } from '../../halo/tasks.js';
import { fullRound } from '../../plan/cost/demand.js';
import { stepsInRound } from '../../plan/cost/solver.js';
import type { WorkerGroup } from '../../runtime/workers/group.js';
import type { BurstReport } from '../../runtime/workers/reports.js';
import type { Span } from '../../runtime/workers/timeline.js';
import { gridsOf, type Program } from '../../stencil/program.js';
import { boxOf, product } from '../../volume/box.js';
import { arrayTypes, type FieldArray, type FieldType, isFloat } from '../../volume/field-type.js';
import { denseGrid, dot, type Grid } from '../../volume/grid.js';
import type { Trial, Variant } from '../machine.js';

/** Uneven cells that are safe to divide by: floats near 1, and integers that are 0 or 1. */
function scratchCells(type: FieldType, length: number, seed: number): FieldArray {
  const cells = new arrayTypes[type](length);
  for (let cell = 0, state = seed + 1; cell < length; cell++) {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    cells[cell] = isFloat(type) ? 0.5 + state / 2 ** 32 : state >>> 31;
  }
  return cells;
}

/** Its rows overlap in memory, so it takes almost none. */
function scratchGrid(type: FieldType, shape: readonly number[], seed: number): Grid {
  const strides = [41, 17, 7, 1].slice(-shape.length);
  return { data: scratchCells(type, dot(shape, strides), seed), strides, origin: 0 };
}

/** The fields that have every axis, on all grids, except those that the compiler derives. */
function cellFields(program: Program) {
  return gridsOf(program).flatMap(({ shape, fields }, grid) =>
    fields.flatMap(({ type, derived }, field) => (derived ? [] : [{ grid, field, type, shape }])),
  );
}

const MAX_ROUNDS = 1536;
/** A long timing is the median of about three bursts, of this many rounds or more, so that one hiccup cannot spoil it. */
const FEWEST_IN_BURST = 8;
const WARMING_DEPTH = 4;
/** Rounds of this many seconds are timed one by one, since a burst has too few of them to hide its own start. */
const LONG_ROUND = 0.01;

const LONG_STEP = 2;

/** The seconds from the end of each worker's first round to the end of its last, for the slowest worker. */
function afterFirstRound({ workers }: BurstReport): number {
  const spans = workers.map(({ spans }) => spans.filter(({ kind }) => kind === 'compute'));
  const endOf = (own: readonly Span[]) => Math.max(...own.map(({ end }) => end));
  return Math.max(...spans.map((own) => endOf(own) - endOf(own.filter(({ step }) => step === 0)))) / 1000;
}

/** Real workers on scratch data. They never see the volume. */
export class WorkerTrial implements Trial {
  private readonly rehearsed = new Set<string>();
  private secondsPerStep = Infinity;

  private constructor(
    private readonly group: WorkerGroup,
    private readonly params: readonly number[],
  ) {}

  /** Fills a group's tiles, and takes charge of closing it. It runs a round, since some drivers compile only then. */
  static async on(group: WorkerGroup, params: readonly number[]): Promise<WorkerTrial> {
    const trial = new WorkerTrial(group, params);
    try {
      await trial.fill();
      await trial.timeRounds(trial.warmingUp, 1);
      return trial;
    } catch (error) {
      await group.close();
      throw error;
    }
  }

  async time(variant: Variant, seconds: number): Promise<number> {
    if (this.rehearsed.size === 0) await this.warmUp(seconds);
    const round = this.roundSeconds(variant);
    const count = Math.max(1, Math.min(MAX_ROUNDS, Math.round(seconds / round)));
    // Workers build a burst's graphs on first use, and three rounds have every kind.
    const key = `${variant.haloDepth} ${variant.schedule} ${variant.transfers}`;
    if (!this.rehearsed.has(key)) {
      this.rehearsed.add(key);
      if (round < LONG_ROUND) return this.timeRounds(variant, 3).then(() => this.time(variant, seconds));
    }
    const { program, plan } = this.group.setup;
    if (round >= LONG_ROUND && plan.placement.length > 1 && !program.solver)
      return this.timeLaterRounds(variant, count);
    if (count < 3 * FEWEST_IN_BURST) return this.timeRounds(variant, count);
    return this.medianOfBursts(variant, Math.round(count / 3), Math.min(seconds, count * round));
  }

  async output(variant: Variant, steps: number): Promise<FieldArray[]> {
    const { program } = this.group.setup;
    await this.fill();
    await this.burst(variant, roundsFor(steps, variant.haloDepth, 'fields'));
    const outputs: FieldArray[] = [];
    for (const { grid, field, type, shape } of cellFields(program)) {
      if (!program.solver && !steppedFields(program).includes(field)) continue;
      const cells = new arrayTypes[type](product(shape));
      await this.group.read(field, boxOf(shape), denseGrid(cells, boxOf(shape)), grid);
      outputs.push(cells);
    }
    return outputs;
  }

  close(): Promise<void> {
    return this.group.close();
  }

  private get warmingUp(): Variant {
    const { plan } = this.group.setup;
    return { ...plan, haloDepth: Math.min(plan.haloDepth, WARMING_DEPTH) };
  }

  /** New workers are slow until their own code has been compiled. */
  private async warmUp(seconds: number): Promise<void> {
    const { warmingUp } = this;
    // A solver's step may be long, and the one that opening ran has then warmed it enough.
    if (this.group.setup.program.solver && this.secondsPerStep > LONG_STEP) return;
    for (let left = seconds / 2; left > 0; left -= this.roundSeconds(warmingUp))
      await this.timeRounds(warmingUp, 1);
  }

  /** Nothing can hide a burst's first swap, which in a long run hardly counts, so the first round is left out. */
  private async timeLaterRounds(variant: Variant, count: number): Promise<number> {
    const { haloDepth: depth, schedule } = variant;
    const later = Math.max(count - 1, schedule === 'bulk' ? 1 : 2);
    // A last round with no swap to start would be quicker than the others.
    const closing: Round[] = schedule === 'bulk' ? [] : [{ kind: 'swap', depth }];
    const report = await this.burst(
      variant,
      [...Array<Round>(1 + later).fill(fullRound(depth)), ...closing],
      true,
    );
    return (this.secondsPerStep = afterFirstRound(report) / later / depth);
  }

  /** Repeats a burst until `seconds` are used, however far off the guess at its length was. */
  private async medianOfBursts(variant: Variant, rounds: number, seconds: number): Promise<number> {
    const steps = rounds * this.stepsIn(variant);
    const bench = new Bench({ time: 900 * seconds, iterations: 1, warmup: false, throws: true });
    const burst = async () => ({
      overriddenDuration: 1000 * steps * (await this.timeRounds(variant, rounds)),
    });
    const [{ result }] = await bench.add('burst', burst, { async: true }).run();
    if (result.state !== 'completed') throw new Error(`A timing ended as ${result.state}.`);
    return result.latency.p50 / 1000 / steps;
  }

  private stepsIn({ haloDepth }: Variant): number {
    return stepsInRound(this.group.setup.program, haloDepth);
  }

  private roundSeconds(variant: Variant): number {
    return this.stepsIn(variant) * this.secondsPerStep;
  }

  private async timeRounds(variant: Variant, count: number): Promise<number> {
    const steps = this.stepsIn(variant);
    const { seconds } = await this.burst(variant, Array<Round>(count).fill(fullRound(steps)));
    return (this.secondsPerStep = seconds / count / steps);
  }

  private async fill(): Promise<void> {
    const { program } = this.group.setup;
    for (const { grid, field, type, shape } of cellFields(program))
      await this.group.write(field, boxOf(shape), scratchGrid(type, shape, field), grid);
    for (const [small, { type, shape }] of program.smallFields.entries())
      await this.group.writeSmall(small, scratchCells(type, product(shape), small));
  }

  private burst(
    { haloDepth: depth, schedule, transfers }: Variant,
    rounds: Round[],
    tracing = false,
  ): Promise<BurstReport> {
    const strategy = { placement: this.group.setup.plan.placement, schedule, transfers };
    return this.group.burst({ rounds, strategy, depth, tracing, params: this.params, until: () => false });
  }
}
