import { withRange } from '../../volume/box.js';
import { dot } from '../../volume/grid.js';
import { gridOver, type ReadableCells } from '../cells.js';
import { colourOf, type Scale } from './scale.js';

/** A thin slice is stretched to this share of the longest side, so that it can be seen. */
const LEAST_SHARE = 1 / 8;

/** A plane through an array, at no more than one value to a pixel. Pairs are rows, then columns. */
export interface Slice {
  /** As NumPy would index it: `[32, :, :]`. */
  readonly label: string;
  readonly axes: readonly [number, number];
  /** The index of its first cell. */
  readonly corner: readonly number[];
  readonly cells: readonly [number, number];
  readonly pixels: readonly [number, number];
  readonly samples: readonly [number, number];
  /** The mean of the cells in each sample, row by row. */
  readonly values: Float64Array;
}

/** The range of cells in one of `parts` near-equal parts of an axis. */
export function partOf(cells: number, parts: number, part: number): [low: number, high: number] {
  return [Math.floor((part * cells) / parts), Math.floor(((part + 1) * cells) / parts)];
}

function sliceOf(
  array: ReadableCells,
  axes: readonly [number, number],
  sides: readonly number[],
  through: readonly number[],
): Slice {
  const pair = (of: (axis: number) => number): [number, number] => [of(axes[0]), of(axes[1])];
  const corner = through.map((index, axis) => (axes.includes(axis) ? 0 : index));
  const cells = pair((axis) => array.shape[axis]);
  const samples = pair((axis) => Math.min(array.shape[axis], sides[axis]));
  const plane = {
    low: corner,
    high: corner.map((low, axis) => (axes.includes(axis) ? array.shape[axis] : low + 1)),
  };
  const values = new Float64Array(samples[0] * samples[1]);
  for (let row = 0; row < samples[0]; row++) {
    const [top, bottom] = partOf(cells[0], samples[0], row);
    const { data, origin, strides } = gridOver(array, withRange(plane, axes[0], top, bottom));
    const start = origin + dot(corner, strides);
    const [down, across] = pair((axis) => strides[axis]);
    for (let column = 0; column < samples[1]; column++) {
      const [left, right] = partOf(cells[1], samples[1], column);
      let sum = 0;
      for (let y = top; y < bottom; y++)
        for (let x = left; x < right; x++) sum += data[start + y * down + x * across];
      values[row * samples[1] + column] = sum / ((bottom - top) * (right - left));
    }
  }
  const label = `[${corner.map((index, axis) => (axes.includes(axis) ? ':' : index)).join(', ')}]`;
  return { label, axes, corner, cells, samples, values, pixels: pair((axis) => sides[axis]) };
}

/** The whole of a 2D array, or three slices `through` a cell across the last three axes, all to one scale. */
export function slicesOf(
  array: ReadableCells,
  spacing: readonly number[],
  longestSide: number,
  through: readonly number[],
): Slice[] {
  const lengths = array.shape.map((size, axis) => size * spacing[axis]);
  const longest = Math.max(...lengths.slice(-3));
  const sides = lengths.map((length) => Math.round(longestSide * Math.max(LEAST_SHARE, length / longest)));
  const last = array.shape.length - 1;
  const planes: [number, number][] = [
    [last - 1, last],
    [last - 2, last],
    [last - 2, last - 1],
  ];
  return planes.slice(0, last === 1 ? 1 : 3).map((axes) => sliceOf(array, axes, sides, through));
}

/** Gives each pixel's index into the palette. */
export function colouring(
  { pixels, samples, values }: Slice,
  scale: Scale,
): (y: number, x: number) => number {
  const colours = values.map((value) => colourOf(scale, value));
  const [rows, columns] = pixels.map((length, axis) =>
    Array.from({ length }, (_, pixel) => Math.floor((pixel * samples[axis]) / length)),
  );
  return (y, x) => colours[rows[y] * samples[1] + columns[x]];
}
