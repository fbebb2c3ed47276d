import { HaloclineError } from '../../system/errors.js';
import { choices, show } from '../../system/format.js';

/** A misspelt option would otherwise be ignored without a word. */
export function checkOptions(verb: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null) {
    throw new HaloclineError(
      `${verb} takes an object of options (${choices(known)}), but got ${show(options)}.`,
    );
  }
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown !== undefined)
    throw new HaloclineError(`${verb} has no option ${show(unknown)}. Use ${choices(known)}.`);
}

export function refuseOption(verb: string, key: string, value: unknown, wanted: string): never {
  throw new HaloclineError(`${verb}'s option ${key} is ${show(value)}, but must be ${wanted}.`);
}
