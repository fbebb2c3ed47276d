import { HaloclineError } from '../system/errors.js';
import { choices, show } from '../system/format.js';

const namedRules = [
  'periodic',
  'edge',
  'symmetric',
  'reflect',
  'antisymmetric',
  'extrapolate',
  'frozen',
] as const;

/** A number, or the name of a field that does not vary along that side's axis. */
export type BoundaryValue = number | string;

/**
 * What an operator finds when it reads past one side of the volume. With `u[0]` the outermost cell
 * and `d` the distance outside:
 *
 * - `'periodic'`: the cells of the opposite side
 * - `'edge'`: `u[0]`
 * - `'symmetric'`: `u[d-1]`, a mirror on the face
 * - `'reflect'`: `u[d]`, a mirror on the outermost cell
 * - `'antisymmetric'`: `-u[d-1]`
 * - `'extrapolate'`: `2*u[0] - u[d]`
 * - `{ fixed: v }`: `v`
 * - `{ wall: v }`: `2*v - u[d-1]`, which puts `v` on the face
 * - `{ gradient: g }`: `u[d-1] + (2d-1)*g`, where `g` is the outward slope
 * - `'frozen'`: nothing, since a cell that would read there keeps its values
 */
export type Rule =
  | (typeof namedRules)[number]
  | {
      /** The value of every cell outside. */
      readonly fixed: BoundaryValue;
    }
  | {
      /** The value on the face, half a cell outside. */
      readonly wall: BoundaryValue;
    }
  | {
      /** The outward slope, for each cell. */
      readonly gradient: BoundaryValue;
    };

/** The rules at the two ends of an axis. */
export interface Sides {
  /** Before index 0. */
  readonly low: Rule;
  /** After the last index. */
  readonly high: Rule;
}

/**
 * One rule for everything, or an entry for each axis.
 * @example ['periodic', { low: { fixed: 1 }, high: 'edge' }]
 */
export type Boundary = Rule | Sides | readonly (Rule | Sides)[];

const REMEDY = `Use ${choices(namedRules)}, { fixed: value }, { wall: value } or { gradient: slope }.`;

/** The name of the field that a rule takes its value from, if it does. */
export function fieldNamedBy(rule: Rule): string | undefined {
  return typeof rule === 'object'
    ? Object.values(rule).find((value) => typeof value === 'string')
    : undefined;
}

function checkRule(rule: unknown, where: string): Rule {
  if (namedRules.some((name) => name === rule)) return rule as Rule;
  const entries = typeof rule === 'object' && rule !== null ? Object.entries(rule) : [];
  if (entries.length === 1 && ['fixed', 'wall', 'gradient'].includes(entries[0][0])) {
    const [[key, value]] = entries;
    if (typeof value === 'string' || Number.isFinite(value) || (key === 'fixed' && typeof value === 'number'))
      return Object.freeze({ [key]: value }) as Rule;
  }
  throw new HaloclineError(`${where} is ${show(rule)}, which is not a boundary rule. ${REMEDY}`);
}

function checkSides(entry: unknown, where: string): Sides {
  const twoSided = typeof entry === 'object' && entry !== null && ('low' in entry || 'high' in entry);
  const given = twoSided ? (entry as Partial<Sides>) : { low: entry, high: entry };
  const low = checkRule(given.low, twoSided ? `${where}, low side,` : where);
  const high = checkRule(given.high, `${where}, high side,`);
  if ((low === 'periodic') !== (high === 'periodic')) {
    throw new HaloclineError(
      `${where} is periodic on one side only. Make both sides 'periodic', or give both another rule.`,
    );
  }
  return Object.freeze({ low, high });
}

/** Spells a boundary out as the two sides of each of `axes`. `owner` names it in errors, and `holder` what has the axes. */
export function resolveBoundary(
  boundary: unknown,
  axes: readonly number[],
  owner: string,
  holder = 'volume',
): Sides[] {
  if (boundary === undefined) throw new HaloclineError(`${owner} is required. ${REMEDY}`);
  if (!Array.isArray(boundary)) return Array<Sides>(axes.length).fill(checkSides(boundary, owner));
  if (boundary.length !== axes.length) {
    throw new HaloclineError(
      `${owner} has ${boundary.length} entries, but the ${holder} has ${axes.length} axes. Give one for each axis, or a single rule.`,
    );
  }
  return axes.map((axis, index) => checkSides(boundary[index], `${owner} on axis ${axis}`));
}
