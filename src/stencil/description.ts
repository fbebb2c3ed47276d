import { HaloclineError } from '../system/errors.js';
import { show } from '../system/format.js';
import type { FieldPart } from '../volume/fields.js';
import type { Volume } from '../volume/volume.js';
import type { Constants } from './constants.js';
import type { LoweredPass } from './field-pass.js';
import type { ReductionOp } from './program.js';
import type { Operand } from './terms.js';

/** A volume as operators see it. In terms and in lowered operators, a field's number is its index here. */
export interface Space {
  readonly volume: Volume;
  readonly shape: readonly number[];
  readonly fields: readonly FieldPart[];
}

/** All that an operator can see. */
export interface Setting extends Space {
  /** The values that a run starts with. */
  readonly params: Readonly<Record<string, number>>;
  readonly constants: Constants;
}

export interface Read {
  readonly field: number;
  /** On every axis of the volume, with 0 on those that the field lacks. */
  readonly offset: readonly number[];
  /** The cells at which the function makes this read. */
  readonly guard: Operand;
}

export interface Traced {
  readonly title: string;
  /** A reduction's values are folded, and a stage's are stored. */
  readonly isReduction: boolean;
  /** Every read, whether or not its value is used. */
  readonly reads: readonly Read[];
  /** The new values in the order of their fields. Only that of `reduce` has no field. */
  readonly results: readonly { readonly field?: number; readonly value: Operand }[];
}

export interface Operator extends Traced {
  /** The user's function. Nothing in the library calls it. */
  readonly fn: unknown;
  /** Its params, fields and reductions are numbered as in this one operator's setting and results. */
  readonly lowered: LoweredPass;
}

/** How `resample` goes down to a coarser volume (`'mean'`), or up to a finer one. */
export type Resampling = 'mean' | 'linear' | 'nearest';

export interface Resample {
  readonly kind: 'resample';
  readonly title: string;
  readonly to: Space & { readonly name: string };
  readonly from: Space & { readonly name: string };
  readonly how: Resampling;
}

export interface Repeat {
  readonly kind: 'repeat';
  readonly inner: Description;
  readonly steps: number;
  readonly every: number;
  readonly until?: (values: Record<string, number>) => unknown;
}

export type Apply = Operator & { readonly kind: 'apply' };

export type Stage =
  Apply | (Operator & { readonly kind: 'reduceInto'; readonly op: ReductionOp }) | Resample | Repeat;

/** Amounts by step, which are 0 after the last, or a function of the step and the source's index in its list. */
export type Signal = ArrayLike<number> | ((step: number, source: number) => number);

export interface Positions {
  readonly field: number;
  /** On every axis of the volume, with 0 on those that the field lacks. */
  readonly positions: readonly (readonly number[])[];
}

/** All that a stencil has been told. */
export interface Description extends Setting {
  readonly inits: readonly (Apply | Repeat)[];
  readonly stages: readonly Stage[];
  readonly reductions: readonly (Operator & { readonly name: string; readonly op: ReductionOp })[];
  readonly sources: readonly (Positions & { readonly signal: Signal })[];
  readonly receivers: readonly (Positions & { readonly name: string })[];
}

/** A stencil, to the modules that its builder imports. */
export interface Described {
  readonly params: object;
}

/** A registered symbol, so that a stencil still works when the command and a user's file load two copies of us. */
export const DESCRIPTION = Symbol.for('halocline.stencil');

export function hasDescription(value: unknown): value is { [DESCRIPTION]: Description } {
  return typeof value === 'object' && value !== null && DESCRIPTION in value;
}

export function descriptionOf(stencil: Described): Description {
  if (hasDescription(stencil)) return stencil[DESCRIPTION];
  throw new HaloclineError(
    `Expected a stencil, but got ${show(stencil)}. Make one with stencil(volume).apply(...).`,
  );
}

/** The numbers of a field's components, or its one number. */
export function partsNamed({ fields }: Pick<Space, 'fields'>, name: string): number[] {
  return [...fields.keys()].filter((field) => fields[field].name === name);
}

/** Every `repeat`, at any depth, each before those inside it. */
export function repeatsIn({ inits, stages }: Pick<Description, 'inits' | 'stages'>): Repeat[] {
  return [...inits, ...stages].flatMap((stage) =>
    stage.kind === 'repeat' ? [stage, ...repeatsIn(stage.inner)] : [],
  );
}

/** Each volume that a stencil touches, its own first. A grid's number is its index here. */
export function spacesIn(description: Description): Space[] {
  const spaces = new Map<Volume, Space>();
  for (const one of [description, ...repeatsIn(description).map(({ inner }) => inner)]) {
    const resampled = one.stages.flatMap((stage) =>
      stage.kind === 'resample' ? [stage.to, stage.from] : [],
    );
    for (const space of [one, ...resampled]) if (!spaces.has(space.volume)) spaces.set(space.volume, space);
  }
  return [...spaces.values()];
}
