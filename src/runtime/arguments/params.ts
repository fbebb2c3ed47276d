import { HaloclineError } from '../../system/errors.js';
import { choices, show } from '../../system/format.js';

export type ParamChanges = Readonly<Record<string, number | undefined>>;

/** Every param's value, in the order of `names`, once some have been changed. */
export function withParams(
  names: readonly string[],
  current: readonly number[],
  changes: ParamChanges = {},
): number[] {
  const params = [...current];
  for (const [name, value] of Object.entries(changes ?? {})) {
    if (!names.includes(name)) {
      const known = names.length > 0 ? `Use ${choices(names)}` : 'Declare it in stencil(volume, { params })';
      throw new HaloclineError(`Unknown param ${show(name)}. ${known}.`);
    }
    if (typeof value !== 'number' || Number.isNaN(value))
      throw new HaloclineError(`The param ${show(name)} must be a number, but is ${show(value)}.`);
    params[names.indexOf(name)] = value;
  }
  return params;
}

/** The values that a run starts with, in the order declared. */
export function paramsOf({ params }: { readonly params: ParamChanges }, changes?: ParamChanges): number[] {
  return withParams(Object.keys(params), Object.values(params) as number[], changes);
}
