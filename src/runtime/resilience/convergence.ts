import { HaloclineError } from '../../system/errors.js';
import { show } from '../../system/format.js';

/**
 * Asks `until` whether to stop. NaN fails every comparison and infinity passes half of them, so a run that has blown
 * up would never end, or seem to converge. An infinity that `until` does not look at may be a minimum over no cells.
 * `when` is the step, with more words if the loop is an inner one.
 */
export async function hasConverged(
  until: (values: Record<string, number>) => unknown,
  values: Record<string, number>,
  when: number | string,
): Promise<boolean> {
  const refuse = (name: string): never => {
    throw new HaloclineError(
      `The run blew up: ${show(name)} is ${values[name]} at step ${when}. Try a smaller time step, and check the input for NaN or infinity.`,
    );
  };
  const watched = new Set(Object.keys(values).filter((name) => Number.isNaN(values[name])));
  const verdict = await until(
    new Proxy(values, { get: (target, name: string) => (watched.add(name), target[name]) }),
  );
  for (const name of watched) if (Object.hasOwn(values, name) && !Number.isFinite(values[name])) refuse(name);
  return Boolean(verdict);
}
