/** Checks the fields that a volume declares, and fills in what they leave out. */
import { HaloclineError } from '../system/errors.js';
import { choices, show } from '../system/format.js';
import { type Boundary, fieldNamedBy, resolveBoundary, type Rule, type Sides } from './boundary.js';
import { arrayTypes, type FieldType } from './field-type.js';

/** Each component counts as one. */
const MAX_FIELDS = 256;

/** A field in full. A plain one can be declared by its type alone. */
export interface FieldOptions {
  /** `'f32'`, `'f64'`, `'i32'` or `'u8'`. */
  readonly type: FieldType;
  /** The field's own rules, with an entry for each axis that it has. Default: the volume's. */
  readonly boundary?: Boundary;
  /**
   * The axes along which it varies, in order. With `[0]` it is read as `sigma(0)`, and with `[]` it is a scalar,
   * read as `dt()`. Default: all of them.
   */
  readonly axes?: readonly number[];
  /** How many values each cell has. They are read as `f[q](0, 1)`, and come first in the ndarray. Default: one, with no index. */
  readonly components?: number;
}

/** A field's type alone, such as `'f32'`, or its options in full. */
export type FieldSpec = FieldType | FieldOptions;
/** A volume's fields, by name. */
export type FieldSpecs = Readonly<Record<string, FieldSpec>>;

/** A field with nothing left to default. */
export interface FieldInfo {
  readonly name: string;
  readonly type: FieldType;
  readonly axes: readonly number[];
  readonly components: number | undefined;
  /** Of its ndarray. */
  readonly shape: readonly number[];
  /** For every axis of the volume, including those that the field lacks. */
  readonly boundary: readonly Sides[];
}

/** One component of a field, or all of one that has none. */
export interface FieldPart extends Pick<FieldInfo, 'name' | 'type' | 'axes' | 'boundary'> {
  readonly component: number | undefined;
}

export function partsOf(fields: readonly FieldInfo[]): FieldPart[] {
  return fields.flatMap(({ name, type, axes, boundary, components }) =>
    Array.from({ length: components ?? 1 }, (_, index) => ({
      name,
      type,
      axes,
      boundary,
      component: components && index,
    })),
  );
}

/** Whether a field lacks any of its volume's axes. */
export function isSmall({ axes, boundary }: Pick<FieldInfo, 'axes' | 'boundary'>): boolean {
  return axes.length < boundary.length;
}

/** For messages, such as `'sigma' (axes [ 0 ])`. */
export function describeAxes(field: Pick<FieldInfo, 'name' | 'axes' | 'boundary'>): string {
  const { name, axes } = field;
  return `${show(name)} (${axes.length === 0 ? 'a scalar' : isSmall(field) ? `axes [${axes.join(', ')}]` : 'all axes'})`;
}

function checkAxes(axes: unknown, count: number, owner: string): readonly number[] {
  const isNext = (axis: number, index: number, list: number[]) =>
    Number.isInteger(axis) && axis > (list[index - 1] ?? -1) && axis < count;
  if (Array.isArray(axes) && [...axes].every(isNext)) return Object.freeze([...axes]);
  throw new HaloclineError(
    `${owner} has the axes ${show(axes)}. List some of the volume's axes, 0 to ${count - 1}, each once and in order, or [] for a scalar.`,
  );
}

type Declared = Omit<FieldInfo, 'boundary'> & { readonly own: unknown };

function checkField(name: string, spec: FieldSpec, shape: readonly number[]): Declared {
  const owner = `Field ${show(name)}`;
  const options: FieldOptions = typeof spec === 'string' ? { type: spec } : { ...spec };
  const { type, boundary: own, axes: givenAxes = [...shape.keys()], components, ...unknown } = options;
  if (!Object.hasOwn(arrayTypes, type))
    throw new HaloclineError(`${owner} has type ${show(type)}. Use ${choices(Object.keys(arrayTypes))}.`);
  for (const key of Object.keys(unknown))
    throw new HaloclineError(
      `${owner} has the unknown key ${show(key)}. Use 'type', 'boundary', 'axes' or 'components'.`,
    );
  if (
    components !== undefined &&
    !(Number.isInteger(components) && components >= 1 && components <= MAX_FIELDS)
  )
    throw new HaloclineError(
      `${owner} has ${show(components)} components. Give a whole number from 1 to ${MAX_FIELDS}.`,
    );
  const axes = checkAxes(givenAxes, shape.length, owner);
  const sizes = axes.map((axis) => shape[axis]);
  return {
    name,
    type,
    axes,
    components,
    shape: Object.freeze(components ? [components, ...sizes] : sizes),
    own,
  };
}

/** The field that a rule on an axis takes its value from, if it does. */
function valueField(
  rule: Rule,
  axis: number,
  fields: readonly Declared[],
  owner: string,
): Declared | undefined {
  const name = fieldNamedBy(rule);
  if (name === undefined) return undefined;
  const named = fields.find((field) => field.name === name);
  if (named && !named.axes.includes(axis)) return named;
  const problem = named
    ? `which varies along that axis. Declare it with axes that leave out ${axis}, or [] for a scalar`
    : `which is not a field. Give a number, or declare a field whose axes leave out ${axis}`;
  throw new HaloclineError(`${owner} on axis ${axis} takes its value from ${show(name)}, ${problem}.`);
}

function boundaryOf(
  field: Declared,
  shared: readonly Sides[],
  fields: readonly Declared[],
): readonly Sides[] {
  const { name, axes, components, own } = field;
  const owner = `The boundary of field ${show(name)}`;
  const holder = axes.length < shared.length ? 'field' : 'volume';
  const given =
    own === undefined ? axes.map((axis) => shared[axis]) : resolveBoundary(own, axes, owner, holder);
  const usable = (rule: Rule, axis: number): Rule => {
    const named = valueField(rule, axis, fields, owner);
    const lacksAxes = named?.axes.some((other) => !axes.includes(other));
    if (!named || (!lacksAxes && (named.components ?? components) === components)) return rule;
    // Two profiles may be each other's boundary values, and neither has a value for the other's ends.
    if (lacksAxes && own === undefined) return 'edge';
    throw new HaloclineError(
      `${owner} on axis ${axis} takes its value from ${show(named.name)}, which has ${lacksAxes ? 'an axis' : 'components'} that ${show(name)} lacks. ` +
        `Give ${show(name)} another boundary.`,
    );
  };
  return Object.freeze(
    shared.map((_, axis) => {
      const { low, high } = given[axes.indexOf(axis)] ?? { low: 'edge', high: 'edge' };
      return Object.freeze({ low: usable(low, axis), high: usable(high, axis) });
    }),
  );
}

export function describeFields(shape: readonly number[], specs: FieldSpecs, boundary: unknown): FieldInfo[] {
  const shared = resolveBoundary(boundary, [...shape.keys()], 'boundary');
  const entries =
    typeof specs === 'object' && specs !== null && !Array.isArray(specs) ? Object.entries(specs) : [];
  if (entries.length < 1 || entries.length > MAX_FIELDS) {
    throw new HaloclineError(
      `fields must name 1 to ${MAX_FIELDS} fields, such as { u: 'f32' }, but is ${show(specs)}.`,
    );
  }
  const fields = entries.map(([name, spec]) => checkField(name, spec, shape));
  const count = fields.reduce((sum, { components = 1 }) => sum + components, 0);
  if (count > MAX_FIELDS)
    throw new HaloclineError(
      `The fields have ${count} components in all, and a volume holds at most ${MAX_FIELDS}.`,
    );
  shared.forEach(({ low, high }, axis) =>
    [low, high].forEach((rule) => valueField(rule, axis, fields, 'boundary')),
  );
  return fields.map((field) => {
    const { name, type, axes, components, shape } = field;
    return Object.freeze({
      name,
      type,
      axes,
      components,
      shape,
      boundary: boundaryOf(field, shared, fields),
    });
  });
}
