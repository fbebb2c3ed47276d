import type { Peers } from '../transport/peers.js';
import type { BurstOrder, WorkerReport } from '../workers/reports.js';
import type { ResidentData } from '../workers/resident-data.js';
import { Timeline } from '../workers/timeline.js';
import { RecordPicker } from './own-records.js';

/** Runs a program whose step is one sequence of passes on one grid. */
export class PlainRunner {
  private readonly picker: RecordPicker;

  constructor(
    private readonly data: ResidentData,
    private readonly peers: Peers,
  ) {
    this.picker = new RecordPicker(data.grids[0]);
  }

  async burst({
    rounds,
    strategy,
    tracing,
    firstStep,
    steps,
    amounts,
    params,
  }: BurstOrder): Promise<WorkerReport> {
    const { data, peers } = this;
    const [grid] = data.grids;
    const tiles = [...grid.tiles.values()];
    const timeline = new Timeline(tracing);
    for (const tile of tiles) tile.begin({ firstStep, steps, amounts, params });
    await grid.run(rounds, firstStep, { strategy, peers, timeline });
    await timeline.settled();
    await data.idle();
    const findings = await Promise.all(tiles.map((tile) => tile.findings()));
    const { computeSeconds, transferSeconds, bytesSent, spans } = timeline;
    return {
      values: findings.map(({ values }) => values),
      records: this.picker.pick(
        findings.map(({ records }) => records),
        steps,
      ),
      loops: [],
      computeSeconds,
      transferSeconds,
      bytesSent,
      spans,
    };
  }
}
