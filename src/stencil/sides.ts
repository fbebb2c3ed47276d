/** Which entries of a side array a cell reads. */
import type { Box } from '../volume/box.js';
import type { Scale, SideArray } from './program.js';

/** On one axis. Offsets count in the finer of the two: the grid's cells, or the entries when the scale is 2. */
export function sideIndex(scale: Scale, cell: number, offset: number): number {
  if (scale === 0) return 0;
  return scale === 0.5 ? (cell + offset) >> 1 : scale * cell + offset;
}

/** The entries that passes over `cells` may read, including those past the array's ends. */
export function sideBox({ scales, low, high }: SideArray, cells: Box): Box {
  return {
    low: scales.map((scale, axis) => sideIndex(scale, cells.low[axis], low[axis])),
    high: scales.map((scale, axis) => sideIndex(scale, cells.high[axis] - 1, high[axis]) + 1),
  };
}
