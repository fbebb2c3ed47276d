/** `resample` as a pass over the volume that it fills. Its loads are of the other volume, at offsets as `sideIndex` takes them. */
import { partsNamed, type Resample } from '../description.js';
import type { FieldPass } from '../field-pass.js';
import type { Scale } from '../program.js';
import { type Operand, Terms } from '../terms.js';
import { extended, valuePart } from './boundary-rules.js';
import { lowerStores } from './operator.js';

/** Cells of `from` for each cell of `to`, on each axis of `to`. It has none where the sizes do not fit. */
export function scalesOf({ to, from }: Pick<Resample, 'to' | 'from'>): (Scale | undefined)[] {
  const { axes } = to.fields[partsNamed(to, to.name)[0]];
  return to.shape.map((size, axis) => {
    if (!axes.includes(axis)) return 0;
    if (from.shape[axis] === size) return 1;
    if (Math.ceil(from.shape[axis] / 2) === size) return 2;
    return Math.ceil(size / 2) === from.shape[axis] ? 0.5 : undefined;
  });
}

export function lowerResample(resample: Resample): FieldPass {
  const { to, from, how, title } = resample;
  const scales = scalesOf(resample);
  const terms = new Terms();

  /** The field resampled along the axes up to `axis`. A mean is still a sum. */
  const sampled = (field: number, offset: readonly number[], axis: number): Operand => {
    const { axes, boundary } = from.fields[field];
    if (axis < 0)
      return terms.leaf('load', field, ...offset.map((by, other) => (axes.includes(other) ? by : 0)));
    const at = (by: number) => sampled(field, offset.with(axis, by), axis - 1);
    if (scales[axis] === 1 || how === 'nearest' || !axes.includes(axis)) return at(0);
    const [size, fromSize] = [to.shape[axis], from.shape[axis]];
    const isNotLast = terms.leaf('within', axis, 0, size - 1);
    // The last cell of an odd axis counts twice.
    if (how === 'mean')
      return terms.apply('add', at(0), fromSize % 2 === 0 ? at(1) : terms.select(isNotLast, at(1), at(0)));

    // A fine cell lies a quarter of a coarse cell from one coarse centre, and three quarters from the next.
    const outside = (cell: number, index: number): Operand => {
      const named = (name: string) => sampled(valuePart(from, name, field), offset, axis - 1);
      return extended(
        terms,
        { size: fromSize, sides: boundary[axis], cell: (other) => at(2 * other - cell), named },
        index,
      );
    };
    const wraps = boundary[axis].low === 'periodic';
    const below = wraps ? at(-1) : terms.select(terms.leaf('within', axis, 1, size), at(-1), outside(0, -1));
    const above =
      wraps || size % 2 === 1 ? at(1) : terms.select(isNotLast, at(1), outside(size - 1, fromSize));
    const isEven = terms.apply('eq', terms.apply('and', terms.leaf('index', axis), 1), 0);
    const weighted = (value: Operand, ifEven: number) =>
      terms.apply('mul', value, terms.select(isEven, ifEven, 1 - ifEven));
    return terms.apply('add', weighted(below, 0.25), weighted(above, 0.75));
  };

  const count = 2 ** scales.filter((scale) => scale === 2).length;
  const values = partsNamed(from, from.name).map((field) => {
    const value = sampled(
      field,
      to.shape.map(() => 0),
      to.shape.length - 1,
    );
    return count === 1 ? value : terms.apply('div', value, count);
  });
  const targets = partsNamed(to, to.name).map((field) => ({ field, type: to.fields[field].type }));
  return lowerStores({ values, active: true }, targets, {
    title,
    shape: to.shape,
    fields: from.fields,
    reads: [],
  });
}
