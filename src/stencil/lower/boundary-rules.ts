/**
 * Writes boundary rules into an operator's graph. On an axis of 9 cells that ends in `reflect`, u(2) becomes
 *
 *     index < 7 ? load(2) : index < 8 ? load(0) : load(-2)
 */
import { remember } from '../../system/memo.js';
import type { BoundaryValue, Rule, Sides } from '../../volume/boundary.js';
import { partsNamed, type Space, type Traced } from '../description.js';
import { isTerm, type Operand, type Term, Terms, termsUnder } from '../terms.js';

/** An operator with plain loads in place of reads. */
export interface Bounded {
  readonly values: readonly Operand[];
  /** False at the cells that a `frozen` side makes the operator skip. */
  readonly active: Operand;
}

/** A field's values along one axis. */
export interface Line {
  readonly size: number;
  readonly sides: Sides;
  /** The value at an index in the volume. */
  cell(index: number): Operand;
  /** The value of a field that a rule names. */
  named(name: string): Operand;
}

function amount(line: Line, value: BoundaryValue): Operand {
  return typeof value === 'string' ? line.named(value) : value;
}

/** The value at any index, from the values in the volume. A mirror image may lie past the other side. */
export function extended(terms: Terms, line: Line, index: number): Operand {
  const { size, sides, cell } = line;
  if (index >= 0 && index < size) return cell(index);
  const [direction, end, rule] = index < 0 ? [-1, 0, sides.low] : [1, size - 1, sides.high];
  const distance = Math.abs(index - end);
  const inward = (cells: number) => extended(terms, line, end - direction * cells);
  const twice = (value: Operand) => terms.apply('mul', 2, value);
  if (typeof rule === 'object') {
    if ('fixed' in rule) return amount(line, rule.fixed);
    if ('wall' in rule) return terms.apply('sub', twice(amount(line, rule.wall)), inward(distance - 1));
    return terms.apply(
      'add',
      inward(distance - 1),
      terms.apply('mul', 2 * distance - 1, amount(line, rule.gradient)),
    );
  }
  if (rule === 'symmetric') return inward(distance - 1);
  if (rule === 'antisymmetric') return terms.apply('neg', inward(distance - 1));
  if (rule === 'reflect' && size > 1) return inward(distance);
  if (rule === 'extrapolate' && size > 1) return terms.apply('sub', twice(cell(end)), inward(distance));
  return cell(end);
}

/** The part of a named field that gives a field its boundary values: the same component, if it has any. */
export function valuePart(space: Space, name: string, field: number): number {
  const parts = partsNamed(space, name);
  return parts[parts.length > 1 ? space.fields[field].component! : 0];
}

export class Padding {
  readonly terms = new Terms();
  private readonly known = new Map<string, Operand>();

  constructor(private readonly space: Space) {}

  /** Whether the cell `by` further along an axis is in the volume. */
  staysInside(axis: number, by: number): Operand {
    const size = this.space.shape[axis];
    if (by === 0 || Math.abs(by) >= size) return by === 0;
    return this.terms.leaf('within', axis, Math.max(0, -by), Math.min(size, size - by));
  }

  ruleFor(field: number, axis: number, direction: number): Rule {
    return this.space.fields[field].boundary[axis][direction < 0 ? 'low' : 'high'];
  }

  /** The field padded along the axes up to `axis`, at an offset. One read as a boundary value freezes no cell. */
  read(field: number, offset: readonly number[], axis = offset.length - 1, isValue = false): Operand {
    if (axis < 0) return this.terms.leaf('load', field, ...offset);
    return remember(this.known, `${field} ${axis} ${isValue} ${offset.join()}`, () =>
      this.pad(field, offset, axis, isValue),
    );
  }

  private pad(field: number, offset: readonly number[], axis: number, isValue: boolean): Operand {
    const { shape, fields } = this.space;
    const [by, size] = [offset[axis], shape[axis]];
    const direction = Math.sign(by);
    const rule = this.ruleFor(field, axis, direction);
    const unpadded = (distance: number) => this.read(field, offset.with(axis, distance), axis - 1, isValue);
    // A whole turn of a periodic axis leads back to the same cell.
    if (rule === 'periodic') return unpadded((by % size) + 0);
    if (by === 0) return unpadded(0);
    // A cell that reads past a frozen side is skipped, so any value will do there.
    if (rule === 'frozen' && !isValue) return unpadded(Math.abs(by) < size ? by : 0);

    const named = (name: string): Operand => {
      const part = valuePart(this.space, name, field);
      const along = offset.map((distance, other) => (fields[part].axes.includes(other) ? distance : 0));
      return this.read(part, along, axis - 1, true);
    };
    const fromEnd = (gap: number): Operand => {
      const index = direction > 0 ? size - 1 - gap : gap;
      const cell = (other: number) => unpadded(other - index);
      return extended(this.terms, { size, sides: fields[field].boundary[axis], cell, named }, index + by);
    };
    let outside: Operand;
    if (rule === 'edge') outside = this.read(field, offset.with(axis, by - direction), axis, isValue);
    else {
      outside = fromEnd(0);
      for (let gap = 1; gap < Math.min(size, Math.abs(by)); gap++)
        outside = this.terms.select(this.staysInside(axis, direction * gap), fromEnd(gap), outside);
    }
    const inside = this.staysInside(axis, by);
    return inside === false ? outside : this.terms.select(inside, unpadded(by), outside);
  }
}

export function applyBoundaryRules({ reads, results }: Traced, space: Space): Bounded {
  const padding = new Padding(space);
  const { terms } = padding;
  const insideOn = (offset: readonly number[], counts = (_axis: number) => true): Operand =>
    offset.reduce<Operand>(
      (all, by, axis) => terms.both(all, !counts(axis) || padding.staysInside(axis, by)),
      true,
    );
  const frozen = reads
    .map(({ field, offset, guard }) => ({
      guard,
      inside: insideOn(offset, (axis) => padding.ruleFor(field, axis, offset[axis]) === 'frozen'),
    }))
    .filter(({ inside }) => inside !== true);

  const moved = new Map<Term, Operand>();
  const move = (operand: Operand): Operand => (isTerm(operand) ? moved.get(operand)! : operand);
  for (const term of termsUnder([
    ...results.map(({ value }) => value),
    ...frozen.map(({ guard }) => guard),
  ])) {
    if (term.op === 'read') moved.set(term, padding.read(term.data[0], term.data.slice(1)));
    else moved.set(term, term.op === 'inside' ? insideOn(term.data) : terms.copy(term, term.args.map(move)));
  }
  const conditions = new Set(frozen.map(({ guard, inside }) => terms.either(terms.not(move(guard)), inside)));
  const active = [...conditions].reduce((all, condition) => terms.both(all, condition), true);
  return { active, values: results.map(({ value }) => move(value)) };
}
