import type { Plan } from '../plan/plan.js';
import { HaloclineError } from '../system/errors.js';
import { show } from '../system/format.js';

const isObject = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

async function readPlan(path: string): Promise<Plan> {
  const { readJson } = await import('../io/text/json.js');
  const content = readJson(path);
  // What `run --json` and `tune --json` print serves as it is.
  const plan = isObject(content) && 'plan' in content ? content.plan : content;
  if (isObject(plan)) return plan;
  throw new HaloclineError(
    `${path} holds ${show(plan)}, but a plan is an object, such as { "haloDepth": 4 }.`,
  );
}

/** The plan that `--plan` and `--devices` ask for, or none if they leave it all to us. The run checks its keys. */
export async function planOf(options: { plan?: string; devices?: string[] }): Promise<Plan | undefined> {
  const plan = options.plan === undefined ? undefined : await readPlan(options.plan);
  return options.devices ? { ...plan, devices: options.devices } : plan;
}
