import { POINT_LANES, pointKernel, type PointKind, rowTypeOf } from '../../codegen/gpu/points.js';
import type { Point, Program } from '../../stencil/program.js';
import { type Box, combinations, contains, hull, overlaps } from '../../volume/box.js';
import { arrayTypes, bytesPerCell, type FieldType, viewAs } from '../../volume/field-type.js';
import type { Burst } from '../device.js';
import type { Dispatcher, Download, Driver } from './driver.js';
import type { TileMemory } from './memory.js';

/** A program's sources or its receivers in the fields of one type. */
export interface PointSet<B> {
  readonly kind: PointKind;
  readonly type: FieldType;
  /** `column` is a point's index among all `rowLength` of its kind. */
  readonly points: readonly (Point & { readonly column: number })[];
  readonly rowLength: number;
  readonly dispatch: Dispatcher<B>;
}

export function compilePointSets<B>(driver: Driver<B>, program: Program): Promise<PointSet<B>[]> {
  const sets = (['inject', 'record'] as const).flatMap((kind) => {
    const all = (kind === 'inject' ? program.injected : program.recorded).map((point, column) => ({
      ...point,
      column,
    }));
    const typeOf = ({ field }: Point) => program.slots[field];
    return [...new Set(all.map(typeOf))].map(async (type) => ({
      kind,
      type,
      points: all.filter((point) => typeOf(point) === type),
      rowLength: all.length,
      dispatch: await driver.compile(pointKernel(kind, type, program.shape.length)),
    }));
  });
  return Promise.all(sets);
}

/** A run of the table's entries, all of one field in one bank. */
interface Run {
  readonly bank: number;
  readonly field: number;
  readonly first: number;
  readonly count: number;
  readonly bounds: Box;
}

/** The positions in a box at which a cell lies, as itself or as a periodic copy. */
function copiesIn(box: Box, cell: readonly number[], { shape, wraps }: Program): number[][] {
  const along = cell.map((index, axis) => {
    if (!wraps[axis]) return [index];
    const size = shape[axis];
    const first = index + Math.ceil((box.low[axis] - index) / size) * size;
    return Array.from(
      { length: Math.max(0, Math.ceil((box.high[axis] - first) / size)) },
      (_, n) => first + n * size,
    );
  });
  return combinations(along).filter((copy) => contains(box, copy));
}

/** One tile's share of a set of points. A burst has a row of amounts or records for each step, kept in pages. */
export class Points<B> {
  private readonly runs: Run[] = [];
  private readonly table?: B;
  private readonly pages: B[] = [];
  private readonly rowType: FieldType;
  private readonly rowBytes: number;
  private readonly rowsPerPage: number;
  private firstStep = 0;
  private steps = 0;

  constructor(
    private readonly driver: Driver<B>,
    private readonly program: Program,
    private readonly memory: TileMemory<B>,
    readonly set: PointSet<B>,
  ) {
    const { limits } = driver;
    this.rowType = rowTypeOf(set.type);
    this.rowBytes = bytesPerCell(this.rowType) * set.points.length;
    this.rowsPerPage = Math.max(1, Math.floor(limits.transferBytes / 8 / this.rowBytes));
    const rows: number[][] = [];
    for (const bank of memory.slots.banks.keys()) {
      for (const field of new Set(set.points.map((point) => point.field))) {
        const entries = this.entriesOf(bank, field);
        for (let done = 0; done < entries.length; done += limits.groups * POINT_LANES) {
          const run = entries.slice(done, done + limits.groups * POINT_LANES);
          const bounds = hull(run.map(({ cell }) => ({ low: cell, high: cell.map((index) => index + 1) })));
          this.runs.push({ bank, field, first: rows.length, count: run.length, bounds });
          for (const { cell, index } of run) rows.push([...cell, memory.slots.address(bank, 0, cell), index]);
        }
      }
    }
    if (rows.length === 0) return;
    const words = Int32Array.from(rows.flat());
    this.table = driver.createBuffer(words.byteLength, true);
    driver.upload(this.table, words);
  }

  begin({ firstStep, steps, amounts }: Burst): void {
    const { driver, rowBytes } = this;
    [this.firstStep, this.steps] = [firstStep, steps];
    for (const { page, rows } of this.usedPages()) {
      const buffer = (this.pages[page] ??= driver.createBuffer(this.rowsPerPage * rowBytes, true));
      if (this.set.kind === 'record') {
        driver.clear(buffer, rows * rowBytes);
      } else {
        const values = new arrayTypes[this.rowType](rows * this.set.points.length);
        this.forEachValue(page, rows, (inPage, inBurst) => (values[inPage] = amounts[inBurst]));
        driver.upload(buffer, values);
      }
    }
  }

  sweep(boxes: readonly Box[], bufferOf: (slot: number) => number, step: number): void {
    const { slots, starts } = this.memory;
    const row = step - this.firstStep;
    const page = this.pages[Math.floor(row / this.rowsPerPage)];
    const rowStart = (row % this.rowsPerPage) * this.set.points.length;
    for (const { bank, field, first, count, bounds } of this.runs) {
      const buffer = bufferOf(field);
      for (const { low, high } of boxes.filter((box) => overlaps(box, bounds))) {
        this.set.dispatch({
          buffers: [this.table!, slots.cells(bank, buffer).buffer, page],
          job: [first, count, starts[buffer], rowStart, ...low, ...high],
          groups: [Math.ceil(count / POINT_LANES)],
          work: count,
        });
      }
    }
  }

  /** Fills these points' columns of `records` with the burst's rows. */
  async download(records: Float64Array): Promise<Download[]> {
    const downloads: Download[] = [];
    for (const { page, rows } of this.set.kind === 'record' ? this.usedPages() : []) {
      const receive = (memory: ArrayBuffer) => {
        const values = viewAs(this.rowType, memory, 0, rows * this.set.points.length);
        this.forEachValue(page, rows, (inPage, inBurst) => (records[inBurst] = values[inPage]));
      };
      downloads.push(await this.driver.download(this.pages[page], rows * this.rowBytes, receive));
    }
    return downloads;
  }

  release(): void {
    if (this.table) this.driver.release([this.table, ...this.pages]);
  }

  /** Each page of this burst, with its count of rows. A tile without points has none. */
  private usedPages(): { page: number; rows: number }[] {
    const { steps, rowsPerPage } = this;
    const length = this.table ? Math.ceil(steps / rowsPerPage) : 0;
    return Array.from({ length }, (_, page) => ({
      page,
      rows: Math.min(rowsPerPage, steps - page * rowsPerPage),
    }));
  }

  private forEachValue(page: number, rows: number, visit: (inPage: number, inBurst: number) => void): void {
    const { points, rowLength } = this.set;
    for (let row = 0; row < rows; row++) {
      const start = (page * this.rowsPerPage + row) * rowLength;
      for (let index = 0; index < points.length; index++)
        visit(row * points.length + index, start + points[index].column);
    }
  }

  /** A source adds to every copy of its cell, while a receiver reads the original. */
  private entriesOf(bank: number, field: number): { cell: readonly number[]; index: number }[] {
    const { held, owned } = this.memory.slots.banks[bank];
    return this.set.points.flatMap((point, index) => {
      if (point.field !== field) return [];
      const cells =
        this.set.kind === 'inject'
          ? copiesIn(held, point.cell, this.program)
          : [point.cell].filter((cell) => contains(owned, cell));
      return cells.map((cell) => ({ cell, index }));
    });
  }
}
