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
}
