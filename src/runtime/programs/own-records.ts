import { contains } from '../../volume/box.js';
import type { OwnRecords } from '../workers/reports.js';
import type { ResidentGrid } from '../workers/resident-grid.js';

/** Keeps only the recorded cells that a worker's tiles own, so that what it sends does not grow with the other workers. */
export class RecordPicker {
  private readonly columns: number;
  /** For each of the worker's tiles in turn, its indices in `program.recorded`. */
  private readonly byTile: number[][];
  private readonly points: Int32Array;
  /** It is shared, so that a thread's caller reads it in place, and reused, since new memory brings on the collector. */
  private memory = new SharedArrayBuffer(0);

  constructor({ program: { recorded }, tiles, halos }: ResidentGrid) {
    this.columns = recorded.length;
    this.byTile = [...tiles.keys()].map((tile) =>
      [...recorded.keys()].filter((point) => contains(halos.tiling.boxes[tile], recorded[point].cell)),
    );
    this.points = Int32Array.from(this.byTile.flat());
  }

  /** Zeros that a tile can record into with no copy, if it owns every point. */
  targetFor(tile: number, steps: number): Float64Array | undefined {
    return this.columns > 0 && this.byTile[tile].length === this.columns
      ? this.rowsFor(steps).fill(0)
      : undefined;
  }

  /** `found` has each tile's records, in the same order. The result is good until the next burst. */
  pick(found: readonly Float64Array[], steps: number): OwnRecords {
    const { columns, byTile, points } = this;
    const rows = this.rowsFor(steps);
    const whole = found[byTile.findIndex(({ length }) => length === columns)];
    if (whole) {
      if (whole.buffer !== rows.buffer) rows.set(whole);
      return { rows };
    }
    for (let row = 0, to = 0; to < rows.length; row += columns) {
      for (const [tile, own] of byTile.entries())
        for (const point of own) rows[to++] = found[tile][row + point];
    }
    return { points, rows };
  }

  private rowsFor(steps: number): Float64Array {
    const length = steps * this.points.length;
    const bytes = length * Float64Array.BYTES_PER_ELEMENT;
    if (bytes > this.memory.byteLength) this.memory = new SharedArrayBuffer(bytes);
    return new Float64Array(this.memory, 0, length);
  }
}
