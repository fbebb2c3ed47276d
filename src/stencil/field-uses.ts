import {
  type Described,
  type Description,
  descriptionOf,
  repeatsIn,
  type Space,
  type Stage,
} from './description.js';
import { loadsOf } from './field-pass.js';
import { isTerm, type Operand, termsUnder } from './terms.js';

/** What a stencil's steps do with the fields of its volume, by name. */
export interface FieldUses {
  /** Fields that `init`, a step or a source changes. */
  readonly written: ReadonlySet<string>;
  /** Fields that a step writes. */
  readonly stepped: ReadonlySet<string>;
  /** Fields that steps both write and read, so that damage to them lasts. A scalar that each step makes afresh is not one. */
  readonly carried: ReadonlySet<string>;
  /** Fields to which a step gives NaN or infinity in so many words, and those computed from them. */
  readonly meantNonFinite: ReadonlySet<string>;
}

/** Whether a value is a constant that is not finite, or may choose one. */
function choosesNonFinite(value: Operand): boolean {
  const choices = new Set([value]);
  for (const choice of choices)
    if (isTerm(choice) && choice.op === 'select')
      for (const branch of choice.args.slice(1)) choices.add(branch);
  return [...choices].some((choice) => typeof choice === 'number' && !Number.isFinite(choice));
}

/** The operators on a volume among some stages and all that they repeat, and the names that those stages read and write there. */
function usesOn({ volume, fields }: Space, stages: readonly Stage[]) {
  const inners = repeatsIn({ inits: [], stages }).map(({ inner }) => inner);
  const stagesOf = (list: readonly Description[]) =>
    list.flatMap((inner) => [...inner.inits, ...inner.stages]);
  const operators = [...stages, ...stagesOf(inners.filter((inner) => inner.volume === volume))].filter(
    (stage) => 'lowered' in stage,
  );
  const resamples = [...stages, ...stagesOf(inners)].filter((stage) => stage.kind === 'resample');
  const names = (list: readonly { field?: number }[], end: 'to' | 'from') =>
    new Set([
      ...list.map(({ field }) => fields[field!].name),
      ...resamples.filter((stage) => stage[end].volume === volume).map((stage) => stage[end].name),
    ]);
  const results = operators.flatMap((stage) => stage.results);
  const reads = operators.flatMap(({ reads, lowered }) => [...reads, ...loadsOf(lowered)]);
  return { results, written: names(results, 'to'), read: names(reads, 'from') };
}

/** Whether some stages replace a field before any of them has looked at it. */
function isOverwritten(space: Space, stages: readonly Stage[], name: string): boolean {
  const first = stages
    .map((stage) => usesOn(space, [stage]))
    .find(({ read, written }) => read.has(name) || written.has(name));
  return first !== undefined && !first.read.has(name);
}

export function fieldUses(stencil: Described): FieldUses {
  const description = descriptionOf(stencil);
  const { fields, inits, stages, sources } = description;
  const namesOf = (list: readonly { field?: number }[]) =>
    new Set(list.map(({ field }) => fields[field!].name));
  const { results, written: stepped, read } = usesOn(description, stages);

  const meant = new Set(results.filter(({ value }) => choosesNonFinite(value)).map(({ field }) => field));
  for (const source of meant) {
    for (const { field, value } of results)
      if (termsUnder([value]).some(({ op, data }) => op === 'read' && data[0] === source)) meant.add(field);
  }
  // Such as the longest stable time step, which is infinite in a fluid at rest.
  const isFreshScalar = (name: string) =>
    fields.some((field) => field.name === name && field.axes.length === 0) &&
    isOverwritten(description, stages, name);
  return {
    written: new Set([...stepped, ...namesOf(sources), ...usesOn(description, inits).written]),
    stepped,
    carried: new Set([...stepped].filter((name) => read.has(name) && !isFreshScalar(name))),
    meantNonFinite: namesOf([...meant].map((field) => ({ field }))),
  };
}

/** Whether `init` replaces a field before anything has looked at it. */
export function isOverwrittenByInit(stencil: Described, name: string): boolean {
  const description = descriptionOf(stencil);
  return isOverwritten(description, description.inits, name);
}
