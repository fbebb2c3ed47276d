import { HaloclineError } from '../../system/errors.js';
import { formatShape } from '../../system/format.js';
import { gridOver, type ReadableCells } from '../cells.js';
import { type Range, rangeOf } from './scale.js';
import { slicesOf, partOf, type Slice } from './slices.js';

/** An array of one axis, as the least and greatest value in each column of pixels. */
export interface Curve {
  readonly cells: number;
  readonly least: Float64Array;
  readonly greatest: Float64Array;
}

/** The little of an array that its picture shows. */
export type View = {
  readonly range: Range;
  readonly shape: readonly number[];
  readonly spacing: readonly number[];
} & ({ readonly slices: Slice[] } | { readonly curve: Curve });

function curveOf(array: ReadableCells, width: number): Curve {
  const [cells] = array.shape;
  const readerOf = (low: number, high: number) => {
    const { data, origin, strides } = gridOver(array, { low: [low], high: [high] });
    return (index: number) => data[origin + index * strides[0]];
  };
  const between = (position: number) => {
    const [index, share] = [Math.floor(position), position % 1];
    const at = readerOf(index, Math.ceil(position) + 1);
    return share === 0 ? at(index) : at(index) + share * (at(index + 1) - at(index));
  };
  const extremes = (pick: (a: number, b: number) => number) =>
    new Float64Array(width).map((_, column) => {
      if (cells <= width) return between((column * (cells - 1)) / (width - 1));
      const [low, high] = partOf(cells, width, column);
      const at = readerOf(low, high);
      let extreme = at(low);
      for (let index = low + 1; index < high; index++) extreme = pick(extreme, at(index));
      return extreme;
    });
  return { cells, least: extremes(Math.min), greatest: extremes(Math.max) };
}

/** Samples an array for a picture about `width` pixels wide. A volume is cut `through` a cell, by default its middle. */
export function viewOf(
  array: ReadableCells,
  spacing: readonly number[],
  width: number,
  through: readonly number[] = array.shape.map((size) => size >> 1),
): View {
  const { shape } = array;
  if (shape.length === 0 || shape.includes(0)) {
    throw new HaloclineError(`An array of shape ${formatShape(shape) || '()'} has nothing to draw.`);
  }
  if (shape.length === 1) {
    const curve = curveOf(array, width);
    return { curve, shape, spacing, range: rangeOf([curve.least, curve.greatest]) };
  }
  const slices = slicesOf(array, spacing, shape.length === 2 ? width : Math.round(width / 2), through);
  return { slices, shape, spacing, range: rangeOf(slices.map(({ values }) => values)) };
}
