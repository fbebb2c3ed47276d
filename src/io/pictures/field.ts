/** How one of a volume's fields is drawn, whatever its axes and components. */
import { cellsIn } from '../../volume/box.js';
import { fieldInfo, type Volume } from '../../volume/volume.js';
import type { ReadableCells, StoredCells } from '../cells.js';
import { componentOf } from '../components.js';
import { axisName } from './axis.js';
import type { PictureOptions } from './picture.js';

/** Where a volume's cells are, as an app's simulation states it. */
export interface Geometry {
  readonly spacing: readonly number[];
  /** The default is metres, or cells where every spacing is 1. */
  readonly lengthUnit?: string;
  readonly through?: readonly number[];
}

/** The length of the vector that each cell's components make. */
export function magnitudeOf(cells: ReadableCells): StoredCells {
  const [components, ...shape] = cells.shape;
  const read: StoredCells['read'] = ({ low, high }) => {
    const lengths = new Float64Array(cellsIn({ low, high }));
    for (let component = 0; component < components; component++) {
      const values = componentOf(cells, component).read({ low, high });
      values.forEach((value, at) => (lengths[at] = Math.hypot(lengths[at], value)));
    }
    return lengths;
  };
  return { shape, type: 'f64', read };
}

export function axisNamesOf(volume: Volume, field: string): string[] {
  return fieldInfo(volume, field).axes.map((axis) => axisName(axis, volume.shape.length));
}

/** What to draw for a field, and how: components as their magnitude, and a scalar not at all. */
export function figureOf(
  volume: Volume,
  { field, unit }: { readonly field: string; readonly unit: string },
  { spacing, lengthUnit = spacing.every((step) => step === 1) ? undefined : 'm', through }: Geometry,
): { drawn(cells: ReadableCells): ReadableCells; options: PictureOptions } | undefined {
  const { axes, components } = fieldInfo(volume, field);
  if (axes.length === 0) return undefined;
  return {
    drawn: (cells) => (components ? magnitudeOf(cells) : cells),
    options: {
      title: components ? `|${field}|` : field,
      unit,
      spacing: axes.map((axis) => spacing[axis]),
      lengthUnit,
      through: through && axes.map((axis) => through[axis]),
      axisNames: axisNamesOf(volume, field),
    },
  };
}
