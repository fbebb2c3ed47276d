/** Where to slice a volume. */
import { boxOf, slabs, withRange } from '../../volume/box.js';
import { dot } from '../../volume/grid.js';
import { CHUNK_CELLS, gridOver, type ReadableCells } from '../cells.js';

/** A middle slice stays if it shows this share of the peak. */
const ENOUGH = 0.95;
/** The peak is the highest value, unless the lowest lies this many times further from the mean. */
const DEEPER = 3;

/** Visits each row along the last axis, with the index of its first cell. */
function eachRow(array: ReadableCells, visit: (row: Float64Array, index: readonly number[]) => void): void {
  const { shape } = array;
  const last = shape.length - 1;
  const shown = shape
    .slice(0, -3)
    .reduce((box, size, axis) => withRange(box, axis, size >> 1, (size >> 1) + 1), boxOf(shape));
  const row = new Float64Array(shape[last]);
  for (const slab of slabs(shown, Math.max(CHUNK_CELLS, row.length))) {
    const { data, origin, strides } = gridOver(array, slab);
    for (const { low } of slabs(slab, row.length)) {
      const start = origin + dot(low, strides);
      for (let x = 0; x < row.length; x++) row[x] = data[start + x * strides[last]];
      visit(row, low);
    }
  }
}

/** The highest and lowest finite value in each plane across each axis, and the mean of all. */
function planeExtremes(array: ReadableCells) {
  const highs = array.shape.map((size) => new Float64Array(size).fill(-Infinity));
  const lows = array.shape.map((size) => new Float64Array(size).fill(Infinity));
  const last = array.shape.length - 1;
  let [sum, count] = [0, 0];
  eachRow(array, (row, index) => {
    const [across, below] = [highs[last], lows[last]];
    let [high, low] = [-Infinity, Infinity];
    for (let x = 0; x < row.length; x++) {
      const value = row[x];
      if (!Number.isFinite(value)) continue;
      if (value > across[x]) across[x] = value;
      if (value < below[x]) below[x] = value;
      if (value > high) high = value;
      if (value < low) low = value;
      sum += value;
      count++;
    }
    for (let axis = 0; axis < last; axis++) {
      highs[axis][index[axis]] = Math.max(highs[axis][index[axis]], high);
      lows[axis][index[axis]] = Math.min(lows[axis][index[axis]], low);
    }
  });
  return { highs, lows, mean: sum / count };
}

/** For each axis, the index at which to cut it: the middle, or where the peak is if the middle misses it. */
export function focusOf(array: ReadableCells): number[] {
  const middle = array.shape.map((size) => size >> 1);
  if (middle.length < 3) return middle;
  const { highs, lows, mean } = planeExtremes(array);
  const greatest = (values: Float64Array) => values.reduce((a, b) => Math.max(a, b));
  const [above, below] = [
    highs.map((plane) => plane.map((high) => high - mean)),
    lows.map((plane) => plane.map((low) => mean - low)),
  ];
  const heights = greatest(below[0]) > DEEPER * greatest(above[0]) ? below : above;
  return heights.map((planes, axis) => {
    const peak = greatest(planes);
    if (!(planes[middle[axis]] < ENOUGH * peak)) return middle[axis];
    // A flat peak, such as a tissue's label, is cut through its middle.
    const first = planes.indexOf(peak);
    let end = first;
    while (planes[end] === peak) end++;
    const cut = (first + end) >> 1;
    // The other slices show a peak on a face, and the face itself is often a fixed value.
    return cut === 0 || cut === planes.length - 1 ? middle[axis] : cut;
  });
}
