import { roundKey, roundsFor, stepsIn } from '../../halo/rounds.js';
import type { Strategy } from '../../halo/strategy.js';
import type { Round } from '../../halo/tasks.js';
import { compileUntil } from '../../stencil/until-test.js';
import { remember } from '../../system/memo.js';
import type { LoneRound } from '../workers/resident-grid.js';
import type { Peers } from '../transport/peers.js';
import { type BurstOrder, timesOf, type WorkerReport } from '../workers/reports.js';
import type { ResidentData } from '../workers/resident-data.js';
import { Timeline } from '../workers/timeline.js';
import { RecordPicker } from './own-records.js';
import { SideArrays } from './side-arrays.js';

/** Runs a program whose step is one sequence of passes on one grid. */
export class PlainRunner {
  private readonly picker: RecordPicker;
  private readonly sides: SideArrays;
  private readonly loneRounds = new Map<string, LoneRound>();

  constructor(
    private readonly data: ResidentData,
    private readonly peers: Peers,
  ) {
    this.picker = new RecordPicker(data.grids[0]);
    this.sides = new SideArrays(data, data.grids[0], peers);
  }

  async burst(order: BurstOrder): Promise<WorkerReport> {
    const { rounds, strategy, tracing, firstStep, steps, amounts } = order;
    const { data, peers } = this;
    const [grid] = data.grids;
    const tiles = [...grid.tiles.values()];
    const timeline = new Timeline(tracing);
    if (rounds.some(({ kind }) => kind === 'init'))
      for (const stage of data.program.smallInit) data.runSmallStage(stage, 0, order.params);
    await this.sides.fill(data.program.sides.keys());
    const params = data.paramsWith(order.params);
    if (order.stopWhen) return this.stepUntil(order, order.stopWhen, params, timeline);
    for (const [index, tile] of tiles.entries())
      tile.begin({ firstStep, steps, amounts, params, records: this.picker.targetFor(index, steps) });
    await grid.run(rounds, firstStep, { strategy, peers, timeline });
    await timeline.settled();
    await data.idle();
    const tileResults = await Promise.all(tiles.map((tile) => tile.results()));
    return {
      values: tileResults.map(({ values }) => values),
      records: this.picker.pick(
        tileResults.map(({ records }) => records),
        steps,
      ),
      loops: [],
      ...timesOf(timeline),
    };
  }

  /** The program has no sources or receivers, and this worker has the only tile. */
  private async stepUntil(
    { firstStep, steps, depth, strategy, amounts }: BurstOrder,
    stopWhen: NonNullable<BurstOrder['stopWhen']>,
    params: readonly number[],
    timeline: Timeline,
  ): Promise<WorkerReport> {
    const [grid] = this.data.grids;
    const [tile] = grid.tiles.values();
    const holds = compileUntil(stopWhen);
    const start = performance.now();
    let step = firstStep;
    let values: number[];
    do {
      const count = Math.min(firstStep + steps - step, stopWhen.every - (step % stopWhen.every));
      tile.begin({ firstStep: step, steps: count, amounts, params });
      for (const round of roundsFor(count, depth, 'values')) {
        await grid.runAlone(this.loneRound(round, strategy), step);
        step += stepsIn(round);
      }
      ({ values } = await tile.results());
    } while (step < firstStep + steps && holds(values) === false);
    timeline.computeSeconds = (performance.now() - start) / 1000;
    return {
      steps: step - firstStep,
      values: [values],
      records: { rows: new Float64Array() },
      loops: [],
      ...timesOf(timeline),
    };
  }

  private loneRound(round: Round, strategy: Strategy): LoneRound {
    return remember(this.loneRounds, roundKey(round), () => this.data.grids[0].loneRound(round, strategy));
  }
}
