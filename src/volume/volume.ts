import ndarray, { type NdArray } from 'ndarray';
import { HaloclineError } from '../system/errors.js';
import { choices, formatBytes, formatShape, show } from '../system/format.js';
import { hostMemory } from '../system/memory.js';
import type { Rule, Sides } from './boundary.js';
import { product } from './box.js';
import { type ArrayOfType, arrayTypes, bytesPerCell, type FieldArray, type FieldType } from './field-type.js';
import {
  describeFields,
  type FieldInfo,
  type FieldOptions,
  type FieldSpec,
  type FieldSpecs,
} from './fields.js';

export type { FieldInfo };

const MAX_AXES = 4;
/** Devices index an axis with 32-bit integers, and need room for halos. */
const MAX_AXIS_LENGTH = 2 ** 30;
/** The longest typed array in Node 20. */
const MAX_HOST_CELLS = 2 ** 32;

type TypeOfSpec<Spec extends FieldSpec> = Spec extends { type: infer Type extends FieldType }
  ? Type
  : Spec & FieldType;

/** A boundary whose list, if it is written out, has an entry for each axis. One of unknown length is checked when it is given. */
type BoundaryFor<Shape extends readonly number[]> =
  | Rule
  | Sides
  | { readonly [Axis in keyof Shape]: Rule | Sides }
  | (readonly (Rule | Sides)[] & { readonly 0?: never });

type FieldSpecsFor<Shape extends readonly number[]> = Readonly<
  Record<
    string,
    | FieldType
    | (FieldOptions & ({ readonly axes: readonly number[] } | { readonly boundary?: BoundaryFor<Shape> }))
  >
>;

/** What `volume` takes. */
export interface VolumeOptions<
  Shape extends readonly number[] = readonly number[],
  Fields extends FieldSpecs = FieldSpecs,
> {
  /** The number of cells along each of 1 to 4 axes. The last axis is the fastest in memory. */
  readonly shape: Shape;
  /** Each field's name, with its type or its options: `{ u: 'f32', dt: { type: 'f32', axes: [] } }`. */
  readonly fields: Fields;
  /** What operators find past the sides: one rule, or an entry for each axis. A field may have its own. */
  readonly boundary: NoInfer<BoundaryFor<Shape>>;
}

/** A grid of cells with named fields. Make one with `volume`. */
export interface Volume<
  Shape extends readonly number[] = readonly number[],
  Fields extends FieldSpecs = FieldSpecs,
> {
  /** The number of cells along each axis. */
  readonly shape: Shape;
  /** Each field as a dense row-major ndarray. It starts as zeros, and is allocated on first use. */
  readonly fields: { readonly [Name in keyof Fields]: NdArray<ArrayOfType[TypeOfSpec<Fields[Name]>]> };
  /** Completed steps, over all runs. Set it to 0 to have `init` run again. */
  step: number;
}

interface Internals {
  readonly infos: readonly FieldInfo[];
  readonly arrays: Map<string, NdArray<FieldArray>>;
  /** Fields whose cells were on MPI ranks, and were not brought back. */
  readonly absent: Set<string>;
}

/** A registered symbol, so that a volume still works when the command and a user's file load two copies of us. */
const INTERNALS = Symbol.for('halocline.volume');

const OWNER = Symbol.for('halocline.owner');

interface Owner {
  readonly volume: Volume;
  readonly name: string;
}

/** The volume and name of a field's own ndarray. A view of it has none. */
export function ownerOf(array: unknown): Owner | undefined {
  return (array as { [OWNER]?: Owner } | undefined)?.[OWNER];
}

function internalsOf(target: Volume): Internals {
  const internals = (target as unknown as Record<symbol, Internals | undefined> | undefined)?.[INTERNALS];
  if (!internals)
    throw new HaloclineError(`Expected a volume, but got ${show(target)}. Make one with volume().`);
  return internals;
}

/** A volume's fields in the order declared. */
export function fieldInfos(target: Volume): readonly FieldInfo[] {
  return internalsOf(target).infos;
}

/** The field's index in `fieldInfos`, or an error that lists the names. */
export function fieldNumber(target: Volume, name: string): number {
  const names = fieldInfos(target).map((field) => field.name);
  if (names.includes(name)) return names.indexOf(name);
  throw new HaloclineError(`Unknown field ${show(name)}. Use ${choices(names)}.`);
}

export const fieldInfo = (target: Volume, name: string): FieldInfo =>
  fieldInfos(target)[fieldNumber(target, name)];

/** False until a field's first use, while it is all zeros and takes no memory. */
export function isAllocated(target: Volume, name: string): boolean {
  return internalsOf(target).arrays.has(name);
}

/** From now on using the field is an error, since zeros or old values would pass for the result. */
export function markAbsent(target: Volume, name: string): void {
  internalsOf(target).arrays.delete(name);
  internalsOf(target).absent.add(name);
}

export function isAbsent(target: Volume, name: string): boolean {
  return internalsOf(target).absent.has(name);
}

export function checkPresent(target: Volume, name: string): void {
  if (isAbsent(target, name)) {
    throw new HaloclineError(
      `Field ${show(name)} was spread over MPI ranks, and this volume has no copy of it. ` +
        `To get one on every rank, use volume.fields.${name} before the run. To keep it spread out, use start(), whose save() and read() give the cells, or the option checkpoint.`,
    );
  }
}

function checkShape(shape: unknown): void {
  if (!Array.isArray(shape) || shape.length < 1 || shape.length > MAX_AXES) {
    throw new HaloclineError(
      `shape must list 1 to ${MAX_AXES} axes, such as [512, 768], but is ${show(shape)}.`,
    );
  }
  for (const [axis, size] of shape.entries()) {
    if (!Number.isInteger(size) || size < 1 || size > MAX_AXIS_LENGTH) {
      throw new HaloclineError(
        `shape has size ${show(size)} on axis ${axis}. Each size must be a positive whole number, at most ${MAX_AXIS_LENGTH}.`,
      );
    }
  }
}

function allocate(owner: Volume, { name, type, shape }: FieldInfo): NdArray<FieldArray> {
  const cells = product(shape);
  const bytes = cells * bytesPerCell(type);
  if (bytes > hostMemory() || cells > MAX_HOST_CELLS) {
    throw new HaloclineError(
      `Field ${show(name)} (${formatShape(shape)} ${type}) is too large: it needs ${formatBytes(bytes)} of memory. ` +
        `This machine has ${formatBytes(hostMemory())}, and one array holds at most 2^32 cells. ` +
        'Use a smaller shape, or spread the volume over MPI ranks.',
    );
  }
  const array = ndarray(new arrayTypes[type](cells), [...shape]);
  return Object.defineProperty(array, OWNER, { value: { volume: owner, name } });
}

/**
 * Declares a grid of cells with named fields. No memory is taken until a field is used.
 * @example
 * const plate = volume({ shape: [64, 96], fields: { u: 'f32' }, boundary: [{ fixed: 0 }, 'periodic'] });
 * plate.fields.u.set(32, 48, 100);
 */
export function volume<const Shape extends readonly number[], const Fields extends FieldSpecsFor<Shape>>(
  options: VolumeOptions<Shape, Fields>,
): Volume<Shape, Fields> {
  checkShape(options?.shape);
  const shape = Object.freeze([...options.shape]) as Shape;
  const infos = describeFields(shape, options.fields, options.boundary);
  const internals: Internals = { infos, arrays: new Map(), absent: new Set() };
  const fields = {} as Volume<Shape, Fields>['fields'];
  for (const info of infos) {
    const get = (): NdArray<FieldArray> => {
      checkPresent(made, info.name);
      const array = internals.arrays.get(info.name) ?? allocate(made, info);
      internals.arrays.set(info.name, array);
      return array;
    };
    Object.defineProperty(fields, info.name, { enumerable: true, get });
  }
  const made: Volume<Shape, Fields> = { shape, fields: Object.freeze(fields), step: 0 };
  return Object.defineProperty(made, INTERNALS, { value: internals });
}
