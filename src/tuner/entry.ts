/** The ways into the tuner. Every run loads this file, so it loads the rest only when that is needed. */
import type { Plan } from '../plan/plan.js';
import { resolveDevices } from '../runtime/devices.js';
import { setUpOn } from '../runtime/setup.js';
import { compile } from '../stencil/compile.js';
import type { Stencil } from '../stencil/stencil.js';
import { HaloclineError } from '../system/errors.js';
import type { TuneOptions, TuneResult } from './options.js';
import { PlanStore } from './store/plans.js';

/**
 * Measures the machine to find the best plan for a stencil, and stores it, so that `run` and `start` use it from then
 * on. It works on scratch data and never touches the volume.
 *
 * @example
 * const { explanation } = await tune(heat, { budget: 30 });
 * console.log(explanation.join('\n'));
 * await run(heat, { steps: 10_000 });
 */
export async function tune(stencil: Stencil, options: TuneOptions = {}): Promise<TuneResult> {
  return (await import('./tune.js')).tune(stencil, options);
}

/** Whether a plan that nobody asked for may be used: it needs no software GPU, and its tiles keep within the caps. */
async function isUsable(stencil: Stencil, plan: Plan): Promise<boolean> {
  const program = compile(stencil);
  try {
    const devices = await resolveDevices(program, plan);
    if (devices.some(({ capabilities }) => capabilities.software)) return false;
    await setUpOn(program, plan, devices);
    return true;
  } catch (error) {
    if (error instanceof HaloclineError) return false;
    throw error;
  }
}

/** The latest plan tuned for this stencil and shape on this hardware. With none, it only looks for one folder. */
export async function storedPlan(stencil: Stencil): Promise<Plan | undefined> {
  const stored = new PlanStore(stencil).exact().filter(({ hardware }) => hardware !== null);
  if (stored.length === 0) return undefined;
  const here = await (await import('../topology/real/hardware.js')).hardwareKey();
  for (const { plan } of stored.filter(({ hardware }) => hardware === here)) {
    // Tuning never chooses a cap, but the first release stored "none".
    const capped = { ...plan, memory: undefined };
    if (await isUsable(stencil, capped)) return capped;
  }
  return undefined;
}
