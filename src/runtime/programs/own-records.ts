import { contains } from '../../volume/box.js';
import type { OwnRecords } from '../workers/reports.js';
import type { ResidentGrid } from '../workers/resident-grid.js';

/** Keeps only the recorded cells that a worker's tiles own, so that what it sends does not grow with the other workers. */
export class RecordPicker {
  private readonly columns: number;
  /** For each of the worker's tiles in turn, its indices in `program.recorded`. */
  private readonly byTile: number[][];
  private readonly points: Int32Array;

  constructor({ program: { recorded }, tiles, halos }: ResidentGrid) {
    this.columns = recorded.length;
    this.byTile = [...tiles.keys()].map((tile) =>
      [...recorded.keys()].filter((point) => contains(halos.tiling.boxes[tile], recorded[point].cell)),
    );
    this.points = Int32Array.from(this.byTile.flat());
  }

  /** `found` has each tile's records, in the same order. */
  pick(found: readonly Float64Array[], steps: number): OwnRecords {
    const { columns, byTile, points } = this;
    const whole = found[byTile.findIndex(({ length }) => length === columns)];
    // The memory is given away, so it must not be a view of more.
    if (whole) return { rows: whole.byteLength === whole.buffer.byteLength ? whole : whole.slice() };
    const rows = new Float64Array(steps * points.length);
    for (let row = 0, to = 0; to < rows.length; row += columns) {
      for (const [tile, own] of byTile.entries())
        for (const point of own) rows[to++] = found[tile][row + point];
    }
    return { points, rows };
  }
}
