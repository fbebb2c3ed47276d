import { Bench } from 'tinybench';
import { steppedFields } from '../../halo/reach.js';
import { roundsFor } from '../../halo/rounds.js';
import type { Round } from '../../halo/tasks.js';
import { fullRound } from '../../plan/cost/demand.js';
import { stepsInRound } from '../../plan/cost/solver.js';
import type { WorkerGroup } from '../../runtime/workers/group.js';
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
/** Beside a round of this many seconds, building its graphs is too little to be worth a rehearsal. */
const LONG_ROUND = 0.5;

/** Real workers on scratch data. They never see the volume. */
export class WorkerTrial implements Trial {
  private readonly warmed = new Set<string>();
  private secondsPerStep = Infinity;

  private constructor(
    private readonly group: WorkerGroup,
    private readonly params: readonly number[],
  ) {}

  /** Fills a group's tiles, and takes charge of closing it. */
  static async on(group: WorkerGroup, params: readonly number[]): Promise<WorkerTrial> {
    const trial = new WorkerTrial(group, params);
    await trial.fill().catch(async (error: unknown) => {
      await group.close();
      throw error;
    });
    return trial;
  }

  async time(variant: Variant, seconds: number): Promise<number> {
    const { haloDepth, schedule, transfers } = variant;
    if (this.secondsPerStep === Infinity) {
      // New workers are slow until their own code has been compiled.
      const warming = { ...variant, haloDepth: Math.min(haloDepth, WARMING_DEPTH) };
      await this.timeRounds(warming, 1);
      for (
        let left = seconds;
        left > 0 && this.roundSeconds(warming) < LONG_ROUND;
        left -= this.roundSeconds(warming)
      )
        await this.timeRounds(warming, 1);
    }
    for (;;) {
      const round = this.roundSeconds(variant);
      // A swap can only be hidden under a round that comes before it.
      const fewest = schedule === 'bulk' || this.stepsIn(variant) < haloDepth ? 1 : 2;
      const count = Math.max(fewest, Math.min(MAX_ROUNDS, Math.round(seconds / round)));
      // Workers build a burst's graphs on first use, and three rounds have every kind.
      const key = `${haloDepth} ${schedule} ${transfers} ${Math.min(3, count)}`;
      if (!this.warmed.has(key) && round < LONG_ROUND) {
        this.warmed.add(key);
        await this.timeRounds(variant, Math.min(3, count));
        continue;
      }
      if (count < 3 * FEWEST_IN_BURST) return this.timeRounds(variant, count);
      return this.medianOfBursts(variant, Math.round(count / 3), Math.min(seconds, count * round));
    }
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
    const elapsed = await this.burst(variant, Array<Round>(count).fill(fullRound(steps)));
    return (this.secondsPerStep = elapsed / count / steps);
  }

  private async fill(): Promise<void> {
    const { program } = this.group.setup;
    for (const { grid, field, type, shape } of cellFields(program))
      await this.group.write(field, boxOf(shape), scratchGrid(type, shape, field), grid);
    for (const [small, { type, shape }] of program.smallFields.entries())
      await this.group.writeSmall(small, scratchCells(type, product(shape), small));
  }

  private async burst({ haloDepth: depth, schedule, transfers }: Variant, rounds: Round[]): Promise<number> {
    const strategy = { placement: this.group.setup.plan.placement, schedule, transfers };
    return (await this.group.burst({ rounds, strategy, depth, params: this.params, until: () => false }))
      .seconds;
  }
}
