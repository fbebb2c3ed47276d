import { type Described, descriptionOf, repeatsIn } from './description.js';
import { loadsOf } from './field-pass.js';
import { isTerm, type Operand, termsUnder } from './terms.js';

/** What a stencil's steps do with the fields of its volume, by name. */
export interface FieldUses {
  /** Fields that `init`, a step or a source changes. */
  readonly written: ReadonlySet<string>;
  /** Fields that a step writes. */
  readonly stepped: ReadonlySet<string>;
  /** Fields that steps both write and read, so that damage to them lasts. */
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

export function fieldUses(stencil: Described): FieldUses {
  const description = descriptionOf(stencil);
  const { volume, fields, inits, sources } = description;
  const namesOf = (list: readonly { field?: number }[]) =>
    new Set(list.map(({ field }) => fields[field!].name));
  const inners = repeatsIn(description).map(({ inner }) => inner);
  const operators = [description, ...inners]
    .filter((one) => one.volume === volume)
    .flatMap((one) => [
      ...(one === description ? [] : one.inits),
      ...one.stages.filter((stage) => 'lowered' in stage),
    ]);
  const resamples = [description, ...inners].flatMap(({ stages }) =>
    stages.filter((stage) => stage.kind === 'resample'),
  );
  const resampled = (end: 'to' | 'from') =>
    resamples.filter((stage) => stage[end].volume === volume).map((stage) => stage[end].name);
  const results = operators.flatMap((stage) => stage.results);
  const stepped = new Set([...namesOf(results), ...resampled('to')]);
  const read = new Set([
    ...namesOf(operators.flatMap(({ reads, lowered }) => [...reads, ...loadsOf(lowered)])),
    ...resampled('from'),
  ]);

  const meant = new Set(results.filter(({ value }) => choosesNonFinite(value)).map(({ field }) => field));
  for (const source of meant) {
    for (const { field, value } of results)
      if (termsUnder([value]).some(({ op, data }) => op === 'read' && data[0] === source)) meant.add(field);
  }
  return {
    written: new Set([...stepped, ...namesOf([...sources, ...inits.flatMap((stage) => stage.results)])]),
    stepped,
    carried: new Set([...stepped].filter((name) => read.has(name))),
    meantNonFinite: namesOf([...meant].map((field) => ({ field }))),
  };
}

/** Whether `init` replaces a field before anything has looked at it. */
export function isOverwrittenByInit(stencil: Described, name: string): boolean {
  const { fields, inits } = descriptionOf(stencil);
  const uses = (list: readonly { field?: number }[]) =>
    list.some(({ field }) => fields[field!].name === name);
  const first = inits.find(({ reads, results }) => uses(reads) || uses(results));
  return first !== undefined && !uses(first.reads);
}
