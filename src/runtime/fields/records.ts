import ndarray, { type NdArray } from 'ndarray';
import { interpolateRecords } from '../../stencil/points.js';
import type { Stencil } from '../../stencil/stencil.js';

export type Records = Record<string, NdArray<Float64Array>>;

/** What the receivers have recorded. A position takes up to 16 cells, so those are interpolated as they come. */
export class RecordLog {
  private readonly chunks: Records[];

  constructor(private readonly stencil: Stencil) {
    this.chunks = [interpolateRecords(stencil, new Float64Array(), 0)];
  }

  /** `cells` has each of `program.recorded`, in a row for each step. */
  add(cells: Float64Array, steps: number): void {
    if (cells.length > 0) this.chunks.push(interpolateRecords(this.stencil, cells, steps));
  }

  /** For each receiver, a copy as [steps, positions]. */
  all(): Records {
    const joined = Object.entries(this.chunks[0]).map(([name, { shape }]) => {
      const parts = this.chunks.map((chunk) => chunk[name].data);
      const data = new Float64Array(parts.reduce((sum, { length }) => sum + length, 0));
      parts.reduce((at, part) => (data.set(part, at), at + part.length), 0);
      return [name, ndarray(data, [data.length / shape[1], shape[1]])];
    });
    return Object.fromEntries(joined) as Records;
  }
}
