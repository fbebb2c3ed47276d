/** A field's components as arrays of their own, and the reverse. Nothing is copied until it is read. */
import { type Box, cellsIn } from '../volume/box.js';
import { arrayTypes } from '../volume/field-type.js';
import { copyBox, denseGrid } from '../volume/grid.js';
import { gridOver, type ReadableCells, type StoredCells, typeOfCells } from './cells.js';

export function componentOf(cells: ReadableCells, index: number): StoredCells {
  const type = typeOfCells(cells);
  const read = ({ low, high }: Box) => {
    const box = { low: [index, ...low], high: [index + 1, ...high] };
    const values = new arrayTypes[type](cellsIn(box));
    copyBox(gridOver(cells, box), denseGrid(values, box), box);
    return values;
  };
  return { shape: cells.shape.slice(1), type, read };
}

export function joinComponents(parts: readonly StoredCells[]): StoredCells {
  const [{ shape, type }] = parts;
  const read = (box: Box) => {
    const within = { low: box.low.slice(1), high: box.high.slice(1) };
    const values = new arrayTypes[type](cellsIn(box));
    parts
      .slice(box.low[0], box.high[0])
      .forEach((part, at) => values.set(part.read(within), at * cellsIn(within)));
    return values;
  };
  return { shape: [parts.length, ...shape], type, read };
}
