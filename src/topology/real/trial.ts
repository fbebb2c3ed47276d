import { steppedFields } from '../../halo/reach.js';
import { roundsFor } from '../../halo/rounds.js';
import type { Round } from '../../halo/tasks.js';
import { fetchField } from '../../runtime/host-copy.js';
import type { WorkerGroup } from '../../runtime/workers/group.js';
import { boxOf } from '../../volume/box.js';
import { arrayTypes, type FieldArray, type FieldType, isFloat } from '../../volume/field-type.js';
import { dot, type Grid } from '../../volume/grid.js';
import type { Trial, Variant } from '../machine.js';
import { fullRound } from '../simulator/workload.js';
import { median } from '../statistics.js';

/** Uneven cells that are safe to divide by: floats near 1, and integers that are 0 or 1. Rows overlap in memory. */
function scratchCells(type: FieldType, shape: readonly number[], seed: number): Grid {
  const strides = [41, 17, 7, 1].slice(-shape.length);
  const data = new arrayTypes[type](dot(shape, strides));
  for (let cell = 0, state = seed + 1; cell < data.length; cell++) {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    data[cell] = isFloat(type) ? 0.5 + state / 2 ** 32 : state >>> 31;
  }
  return { data, strides, origin: 0 };
}

const MAX_ROUNDS = 1536;
/** A long timing is the median of three parts, of this many rounds or more, so that one hiccup cannot spoil it. */
const FEWEST_IN_PART = 8;
const WARMING_DEPTH = 4;
/** Beside a round of this many seconds, building its graphs is too little to be worth a rehearsal. */
const LONG_ROUND = 0.5;

/** Real workers on scratch data. They never see the volume. */
export class TeamTrial implements Trial {
  private readonly warmed = new Set<string>();
  private secondsPerStep = Infinity;

  private constructor(
    private readonly group: WorkerGroup,
    private readonly params: readonly number[],
  ) {}

  /** Fills a group's tiles, and takes charge of closing it. */
  static async on(group: WorkerGroup, params: readonly number[]): Promise<TeamTrial> {
    const trial = new TeamTrial(group, params);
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
      for (let left = seconds; left > 0;) left -= warming.haloDepth * (await this.timeRounds(warming, 1));
    }
    for (;;) {
      const round = haloDepth * this.secondsPerStep;
      // A swap can only be hidden under a round that comes before it.
      const count = Math.max(schedule === 'bulk' ? 1 : 2, Math.min(MAX_ROUNDS, Math.round(seconds / round)));
      // Workers build a burst's graphs on first use, and three rounds have every kind.
      const key = `${haloDepth} ${schedule} ${transfers} ${Math.min(3, count)}`;
      if (!this.warmed.has(key) && round < LONG_ROUND) {
        this.warmed.add(key);
        await this.timeRounds(variant, Math.min(3, count));
        continue;
      }
      if (count < 3 * FEWEST_IN_PART) return this.timeRounds(variant, count);
      const part = () => this.timeRounds(variant, Math.round(count / 3));
      return median([await part(), await part(), await part()]);
    }
  }

  async output(variant: Variant, steps: number): Promise<FieldArray[]> {
    await this.fill();
    await this.burst(variant, roundsFor(steps, variant.haloDepth, 'fields'));
    const fields: FieldArray[] = [];
    for (const field of steppedFields(this.group.setup.program))
      fields.push(await fetchField(this.group, field));
    return fields;
  }

  close(): Promise<void> {
    return this.group.close();
  }

  private async timeRounds(variant: Variant, count: number): Promise<number> {
    const elapsed = await this.burst(variant, Array<Round>(count).fill(fullRound(variant.haloDepth)));
    return (this.secondsPerStep = elapsed / count / variant.haloDepth);
  }

  private async fill(): Promise<void> {
    const { shape, fields } = this.group.setup.program;
    for (const [field, { type }] of fields.entries()) {
      await this.group.write(field, boxOf(shape), scratchCells(type, shape, field));
    }
    await this.group.burst({ rounds: [{ kind: 'constants' }], params: this.params });
  }

  private async burst({ schedule, transfers }: Variant, rounds: Round[]): Promise<number> {
    const strategy = { placement: this.group.setup.plan.placement, schedule, transfers };
    return (await this.group.burst({ rounds, strategy, params: this.params })).seconds;
  }
}
