/** Pictures of values over a run: an app's series, and a receiver's records. */
import { type Cells, gridOf } from '../cells.js';
import { writeAtomically } from '../file.js';
import { writeCanvas, writePicture } from './picture.js';
import { drawPlot, MAX_LINES, type Plot } from './plot.js';
import { scaleFor } from './scale.js';

/** The same as an app's `Series`. */
export interface Series {
  readonly name: string;
  readonly unit: string;
  readonly values: ArrayLike<number>;
  readonly against: { readonly name: string; readonly unit: string; readonly values: ArrayLike<number> };
  readonly logarithmic?: boolean;
}

const writePlot = (path: string, plot: Plot) =>
  writeCanvas(path, drawPlot(plot), scaleFor({ low: 0, high: 1 }));

/** Writes `<stem>.csv`, and `<stem>.png` with the series as a line. */
export function writeSeries(stem: string, { name, unit, values, against, logarithmic }: Series): void {
  const [x, y] = [Float64Array.from(against.values), Float64Array.from(values)];
  const heading = (column: { name: string; unit: string }) =>
    `"${(column.unit ? `${column.name} (${column.unit})` : column.name).replaceAll('"', '""')}"`;
  writeAtomically(`${stem}.csv`, (write) => {
    write(`${heading(against)},${heading({ name, unit })}\n`);
    write(Array.from(x, (position, index) => `${position},${y[index]}\n`).join(''));
  });
  writePlot(`${stem}.png`, { title: '', x: against, y: { name, unit, logarithmic }, lines: [{ x, y }] });
}

/** Draws records of [steps, positions]: a line for each of a few positions, or else a row of pixels for each step. */
export function writeRecordsPicture(path: string, records: Cells, name: string): void {
  const [steps, positions] = records.shape;
  if (positions > MAX_LINES) {
    // Spacing that makes the picture square, however many steps there are to each position.
    return writePicture(path, records, {
      title: name,
      unit: '',
      spacing: [1 / steps, 1 / positions],
      axisNames: ['step', 'position'],
      countUnit: '',
    });
  }
  const { data, origin, strides } = gridOf(records);
  const x = new Float64Array(steps).map((_, row) => row + 1);
  const lines = Array.from({ length: positions }, (_, position) => ({
    name: positions > 1 ? `position ${position}` : undefined,
    x,
    y: x.map((_, row) => data[origin + row * strides[0] + position * strides[1]]),
  }));
  writePlot(path, { title: name, x: { name: 'step', unit: '' }, y: { name: '', unit: '' }, lines });
}
