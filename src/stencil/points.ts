/** Sources and receivers: positions between cells become weights on the cells around them. */
import ndarray, { type NdArray } from 'ndarray';
import { HaloclineError } from '../system/errors.js';
import { show } from '../system/format.js';
import { remember } from '../system/memo.js';
import { isSmall } from '../volume/fields.js';
import { dot, rowMajorStrides } from '../volume/grid.js';
import {
  type Described,
  type Description,
  descriptionOf,
  type Positions,
  type Signal,
  type Space,
} from './description.js';
import type { Point } from './program.js';

/** One source's or receiver's weights, as a sparse matrix: position `i` has the entries from `starts[i]` to `starts[i + 1]`. */
interface Shares {
  readonly starts: Int32Array;
  readonly points: Int32Array;
  readonly weights: Float64Array;
}

interface Spread {
  /** Distinct cells, with those of small fields last. Fields are numbered as in the description. */
  readonly points: Point[];
  readonly shares: Shares[];
}

/** The cells around a position that have any weight, with the last axis varying fastest. */
function cornersOf(
  position: readonly number[],
  shape: readonly number[],
): { cell: number[]; weight: number }[] {
  let corners = [{ cell: [] as number[], weight: 1 }];
  position.forEach((coordinate, axis) => {
    const [below, size] = [Math.floor(coordinate), shape[axis]];
    const [wrapped, fraction] = [((below % size) + size) % size, coordinate - below];
    const next: typeof corners = [];
    for (const { cell, weight } of corners) {
      if (fraction < 1) next.push({ cell: [...cell, wrapped], weight: weight * (1 - fraction) });
      if (fraction > 0) next.push({ cell: [...cell, (wrapped + 1) % size], weight: weight * fraction });
    }
    corners = next;
  });
  return corners;
}

const spreads = new WeakMap<readonly Positions[], Spread>();

function spreadOf(groups: readonly Positions[], { shape, fields }: Space): Spread {
  return remember(spreads, groups, () => {
    const points: Point[] = [];
    const strides = rowMajorStrides(shape);
    const known = fields.map(() => new Map<number, number>());
    const sharesOf = ({ field, positions }: Positions): Shares => {
      const [starts, indices, weights] = [[0], [] as number[], [] as number[]];
      for (const position of positions) {
        for (const { cell, weight } of cornersOf(position, shape)) {
          indices.push(remember(known[field], dot(cell, strides), () => points.push({ field, cell }) - 1));
          weights.push(weight);
        }
        starts.push(indices.length);
      }
      return {
        starts: Int32Array.from(starts),
        points: Int32Array.from(indices),
        weights: Float64Array.from(weights),
      };
    };
    const isLate = ({ field }: Positions) => Number(isSmall(fields[field]));
    const made = new Map(
      groups.toSorted((a, b) => isLate(a) - isLate(b)).map((group) => [group, sharesOf(group)]),
    );
    return { points, shares: groups.map((group) => made.get(group)!) };
  });
}

export const sourceSpreadOf = (description: Description): Spread =>
  spreadOf(description.sources, description);

const sortedSpreads = new WeakMap<readonly Positions[], Spread>();

/** The cells are in row-major order, so that a tile which has them all can hand over its records with one copy. */
export function receiverSpreadOf(description: Description): Spread {
  return remember(sortedSpreads, description.receivers, () => {
    const { points, shares } = spreadOf(description.receivers, description);
    const strides = rowMajorStrides(description.shape);
    const places = points.map(({ field, cell }) =>
      isSmall(description.fields[field]) ? Number.MAX_VALUE : dot(cell, strides),
    );
    const order = [...points.keys()].sort((a, b) => places[a] - places[b]);
    const moved = new Int32Array(order.length);
    order.forEach((point, index) => (moved[point] = index));
    return {
      points: order.map((point) => points[point]),
      shares: shares.map((each) => ({ ...each, points: each.points.map((point) => moved[point]) })),
    };
  });
}

function amountOf(signal: Signal, step: number, source: number): number {
  const amount = typeof signal === 'function' ? signal(step, source) : (signal[step] ?? 0);
  if (Number.isFinite(amount)) return amount;
  throw new HaloclineError(
    `A source's signal gave ${show(amount)} at step ${step}. It must return a finite number.`,
  );
}

/** What to add to each of `program.injected`, in a row for each step. */
export function injectedAmounts(stencil: Described, firstStep: number, steps: number): Float64Array {
  const description = descriptionOf(stencil);
  const {
    points: { length },
    shares,
  } = sourceSpreadOf(description);
  const amounts = new Float64Array(steps * length);
  for (let row = 0; row < steps && length > 0; row++) {
    description.sources.forEach(({ signal, positions }, group) => {
      const { starts, points, weights } = shares[group];
      for (let source = 0; source < positions.length; source++) {
        const amount = amountOf(signal, firstStep + row, source);
        for (let entry = starts[source]; entry < starts[source + 1]; entry++)
          amounts[row * length + points[entry]] += weights[entry] * amount;
      }
    });
  }
  return amounts;
}

function interpolateRow({ starts, points, weights }: Shares, cells: Float64Array, into: Float64Array): void {
  for (let position = 0, entry = 0; position < into.length; position++) {
    let sum = 0;
    for (const end = starts[position + 1]; entry < end; entry++) sum += weights[entry] * cells[points[entry]];
    into[position] = sum;
  }
}

/** Each receiver's values as [steps, positions], from a row for each step: `program.recorded`, and then the solver's. */
export function interpolateRecords(
  stencil: Described,
  raw: Float64Array,
  steps: number,
): Record<string, NdArray<Float64Array>> {
  const description = descriptionOf(stencil);
  const { points, shares } = receiverSpreadOf(description);
  const rowOf = (data: Float64Array, row: number, length: number) =>
    data.subarray(row * length, (row + 1) * length);
  const records = description.receivers.map(({ name, positions: { length } }, group) => {
    const data = new Float64Array(steps * length);
    for (let row = 0; row < steps; row++)
      interpolateRow(shares[group], rowOf(raw, row, points.length), rowOf(data, row, length));
    return [name, ndarray(data, [steps, length])];
  });
  return Object.fromEntries(records);
}
