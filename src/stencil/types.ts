/** The public types of a stencil, which carry the names of its fields, params, reductions and receivers. */
import type { NdArray } from 'ndarray';
import type { FieldArray } from '../volume/field-type.js';
import type { FieldSpecs } from '../volume/fields.js';
import type { Volume } from '../volume/volume.js';
import type { Resampling, Signal } from './description.js';
import type { ReductionOp } from './program.js';

/** A number for each axis. */
type PerAxis<Axes extends number> = number extends Axes
  ? number[]
  : [
      [],
      [number],
      [number, number],
      [number, number, number],
      [number, number, number, number],
      ...number[][],
    ][Axes];

/** A list that is spread, as in `u(...offset)`, whose length is checked only when the operator is compiled. */
type Spread<List extends number[]> = List & (number extends List['length'] ? unknown : never);

/* eslint-disable @typescript-eslint/no-unused-vars -- only overloads that are generic alike give types to a callback's arguments */
/** A function of an offset on each axis, for each number of axes. */
type OfOffsets<Result> = [
  () => Result,
  {
    <List extends number[]>(i: number): Result;
    <List extends number[]>(...offsets: Spread<List>): Result;
  },
  {
    <List extends number[]>(i: number, j: number): Result;
    <List extends number[]>(...offsets: Spread<List>): Result;
  },
  {
    <List extends number[]>(i: number, j: number, k: number): Result;
    <List extends number[]>(...offsets: Spread<List>): Result;
  },
  {
    <List extends number[]>(i: number, j: number, k: number, l: number): Result;
    <List extends number[]>(...offsets: Spread<List>): Result;
  },
  ...((...offsets: number[]) => Result)[],
];
/* eslint-enable @typescript-eslint/no-unused-vars */

/**
 * A field inside an operator: call it with an offset for each of its axes. Use it to type a helper's arguments.
 * @example const slope = (f: Field<2>) => (f(1, 0) - f(-1, 0)) / 2;
 */
export type Field<Axes extends number = number> = number extends Axes
  ? (...offsets: number[]) => number
  : OfOffsets<number>[Axes] & {
      /** Only for the type checker, which would otherwise let a field of fewer axes pass. */
      readonly axes?: Axes;
    };

/** Where and when an operator is being applied: its third argument. */
export interface At<Axes extends number = number> {
  /** The cell's index in the whole volume, on each axis. */
  readonly index: Readonly<PerAxis<Axes>>;
  /** The volume's shape. */
  readonly shape: Readonly<PerAxis<Axes>>;
  /** Steps completed so far. Inside `repeat` it counts that loop's steps, from 0. */
  readonly step: number;
  /** Whether a neighbour lies within the volume. It is false past a periodic side too. */
  readonly inside: number extends Axes ? (...offsets: number[]) => boolean : OfOffsets<boolean>[Axes];
}

type NamesOf<V extends Volume> = keyof V['fields'] & string;
type AxesOf<V extends Volume> = V['shape']['length'];
type SpecOf<V extends Volume, Name> =
  V extends Volume<readonly number[], infer Specs extends FieldSpecs> ? Specs[Name & string] : never;
type HasComponents<V extends Volume, Name> = [SpecOf<V, Name>] extends [{ components: number }]
  ? true
  : false;
type AxesOfField<V extends Volume, Name> = [SpecOf<V, Name>] extends [
  { axes: infer Axes extends readonly number[] },
]
  ? Axes['length']
  : AxesOf<V>;

/** An operator's first argument: a function for each field, or an array of them for a field with components. */
export type Fields<V extends Volume = Volume> = {
  readonly [Name in NamesOf<V>]: HasComponents<V, Name> extends true
    ? readonly Field<AxesOfField<V, Name>>[]
    : Field<AxesOfField<V, Name>>;
};

/** A function of one cell, which Halocline compiles from its text. */
export type Operator<V extends Volume, Params extends string, Constants, Result> = (
  fields: Fields<V>,
  values: Readonly<Record<Params, number>> & Readonly<Constants>,
  at: At<AxesOf<V>>,
) => Result;

type ValueOf<V extends Volume, Name> =
  HasComponents<V, Name> extends true ? readonly (number | boolean)[] : number | boolean;
type Writes<V extends Volume> = { readonly [Name in NamesOf<V>]?: ValueOf<V, Name> };
type KeysOf<Union> = Union extends unknown ? keyof Union : never;

/** TypeScript lets a callback return extra keys, so a misspelt one has to be caught by hand. */
type OnlyFields<V extends Volume, Result> = [Exclude<KeysOf<Result>, NamesOf<V> | number>] extends [never]
  ? unknown
  : string extends KeysOf<Result>
    ? unknown
    : { unknownField: Exclude<KeysOf<Result>, NamesOf<V>> };

/** The fields that declare their axes, or any name where the fields are not known. */
type SmallNames<V extends Volume> = {
  [Name in NamesOf<V>]: [Extract<SpecOf<V, Name>, object>] extends [never]
    ? never
    : 'axes' extends KeysOf<SpecOf<V, Name>>
      ? Name
      : never;
}[NamesOf<V>];

/** A field, or one component of a field, as in `'v[1]'`. */
type PartNames<V extends Volume> = {
  [Name in NamesOf<V>]: HasComponents<V, Name> extends true ? `${Name}[${number}]` : Name;
}[NamesOf<V>];
type FieldOfPart<Part> = Part extends `${infer Name}[${number}]` ? Name : Part;

/** A list made by `map` has lost the length of its positions, so that is checked when it is given. */
type Positions<Axes extends number> = Readonly<PerAxis<Axes>> | readonly (readonly number[])[];

/** The second argument of `stencil`. Operators find both in their own second argument. */
export interface StencilOptions<Params extends string = string, Constants extends object = object> {
  /** Numbers that a run or a session can change, with their starting values. Default: none. */
  readonly params?: Readonly<Record<Params, number>>;
  /** Numbers, arrays, objects and helper functions, which are copied now and compiled in. Default: none. */
  readonly constants?: Constants;
}

/** How long an inner loop goes on. */
export interface RepeatOptions<Reductions extends string = string> {
  /** How many steps to do, unless `until` ends the loop sooner. With `until`, reaching this many is a warning. */
  readonly steps: number;
  /** `until` is asked after every this many steps, and after the last. Default: 1. */
  readonly every?: number;
  /** Is given the inner stencil's reductions, and ends the loop by returning true. Default: none. */
  readonly until?: (values: Record<Reductions, number>) => boolean;
}

interface Named<
  V extends Volume,
  Params extends string,
  Reductions extends string,
  Receivers extends string,
> {
  /** The volume that it steps. */
  readonly volume: V;
  /** The values that a run starts with. */
  readonly params: Readonly<Record<Params, number>>;
  /** The names of the reductions, in the order added. */
  readonly reductions: readonly Reductions[];
  /** The names of the receivers, in the order added. */
  readonly receivers: readonly Receivers[];
}

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- the one type that every operator's arguments fit
type AnyOperator = (fields: any, values: any, at: any) => any;

/** Any stencil. Its methods are those of `StencilBuilder`, with names checked only when they run. */
export interface Stencil<
  V extends Volume = Volume,
  Params extends string = string,
  Reductions extends string = string,
  Receivers extends string = string,
> extends Named<V, Params, Reductions, Receivers> {
  /** Adds a stage to the step. */
  apply(stage: AnyOperator): Stencil;
  /** Adds a stage that runs once, when `volume.step` is 0. */
  init(stage: AnyOperator | Stencil): Stencil;
  /** Names the sum, minimum or maximum of a value over all cells. */
  reduce(name: string, op: ReductionOp, value: AnyOperator): Stencil;
  /** Adds a stage that stores a sum, minimum or maximum in a field of fewer axes. */
  reduceInto(field: string, op: ReductionOp, value: AnyOperator): Stencil;
  /** Adds a stage that runs another stencil. */
  repeat(inner: Stencil, options: RepeatOptions): Stencil;
  /** Adds a stage that fills one volume's field from another's. */
  resample(to: NdArray<FieldArray>, from: NdArray<FieldArray>, how: Resampling): Stencil;
  /** Adds a signal to a float field at some positions, after each step's stages. */
  source(field: string, positions: Positions<number>, signal: Signal): Stencil;
  /** Records a field at some positions on every step. */
  receiver(name: string, field: string, positions: Positions<number>): Stencil;
}

/** A stencil that knows its names. Each method returns a new stencil, and leaves this one as it is. */
export interface StencilBuilder<
  V extends Volume = Volume,
  Params extends string = never,
  Constants = object,
  Reductions extends string = never,
  Receivers extends string = never,
> extends Named<V, Params, Reductions, Receivers> {
  /**
   * Adds a stage to the step. It reads the fields as they were before it, and returns those that it writes.
   * @example .apply(({ u }, { dt }) => ({ u: u(0) + dt * (u(-1) - 2 * u(0) + u(1)) }))
   */
  apply<Result extends Writes<V>>(
    stage: Operator<V, Params, Constants, Result> & OnlyFields<V, Result>,
  ): this;
  /**
   * Runs one step of another stencil once, when `volume.step` is 0. That is the way to reduce or resample at the start.
   * @example .init(stencil(fine).resample(coarse.fields.k, fine.fields.k, 'mean'))
   */
  init(inner: Named<Volume, string, string, string>): this;
  /**
   * Adds a stage that runs once, when `volume.step` is 0. In a stencil that is repeated, it runs before each loop.
   * @example .init((_fields, _values, at) => ({ u: at.index[0] < 10 ? 1 : 0 }))
   */
  init<Result extends Writes<V>>(stage: Operator<V, Params, Constants, Result> & OnlyFields<V, Result>): this;
  /**
   * Names the sum, minimum or maximum of a value over all cells, for `until`, `onProgress` and a run's result.
   * @example .reduce('peak', 'max', ({ u }) => Math.abs(u(0)))
   */
  reduce<Name extends string>(
    name: Name,
    op: ReductionOp,
    value: Operator<V, Params, Constants, number | boolean>,
  ): StencilBuilder<V, Params, Constants, Reductions | Name, Receivers>;
  /**
   * Adds a stage that takes the sum, minimum or maximum of a value over the axes that `field` lacks, and stores it
   * there for later stages. A sum has the same bits under every plan.
   * @example .reduceInto('speed', 'max', ({ u }) => Math.abs(u(0, 0)))
   */
  reduceInto<Name extends SmallNames<V>>(
    field: Name,
    op: ReductionOp,
    value: Operator<V, Params, Constants, ValueOf<V, Name>>,
  ): this;
  /**
   * Adds a stage that does what `run(inner, options)` would, without leaving the devices: the init stages of `inner`,
   * and then its steps. It may be on another volume, and takes this stencil's value of a param that both name.
   * @example .repeat(solve, { steps: 500, until: ({ left }) => left < 1e-6 })
   */
  repeat<Inner extends string>(
    inner: Named<Volume, string, Inner, string>,
    options: RepeatOptions<Inner>,
  ): this;
  /**
   * Adds a stage that fills one volume's field from another's. Each axis of the smaller is as long as the larger's, or
   * half as long, rounded up. `'mean'` goes down. `'linear'` and `'nearest'` go up, using the boundary rules of `from`.
   * @example .resample(coarse.fields.b, fine.fields.r, 'mean')
   */
  resample(to: NdArray<FieldArray>, from: NdArray<FieldArray>, how: Resampling): this;
  /**
   * Adds a signal to a float field at some positions, after each step's stages. Positions are in cells, and may lie between them.
   * @example .source('u', [20, 31.5], (step) => Math.sin(step / 5))
   */
  source(field: PartNames<V>, positions: Positions<AxesOf<V>>, signal: Signal): this;
  /**
   * Records a field at some positions on every step, into a run's `records[name]`. A scalar's position is `[]`.
   * @example .receiver('ears', 'u', [[10, 40], [12.5, 40]])
   */
  receiver<Name extends string, Part extends PartNames<V> = PartNames<V>>(
    name: Name,
    field: Part,
    positions: Positions<AxesOfField<V, FieldOfPart<Part>>>,
  ): StencilBuilder<V, Params, Constants, Reductions, Receivers | Name>;
}

/** The names of a stencil's fields. */
export type FieldNames<S extends Stencil> = NamesOf<S['volume']>;
/** The names of a stencil's params. */
export type ParamNames<S extends Stencil> = keyof S['params'] & string;
/** The names of a stencil's reductions. */
export type ReductionNames<S extends Stencil> = S['reductions'][number];
/** The names of a stencil's receivers. */
export type ReceiverNames<S extends Stencil> = S['receivers'][number];
