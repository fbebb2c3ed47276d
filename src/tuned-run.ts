/** `run` and `start` as users get them: with no plan given, they take the one that `tune` stored. */
import type { Plan } from './plan/plan.js';
import { run as runAsPlanned, type RunOptions, type RunResult } from './runtime/run.js';
import { type Session, start as startAsPlanned, type StartOptions } from './runtime/session.js';
import { isStencil, type Stencil } from './stencil/stencil.js';
import { PlanStore } from './tuner/store/plans.js';

/** The latest plan tuned for this stencil and shape on this hardware. With none, it only looks for one folder. */
export async function storedPlan(stencil: Stencil): Promise<Plan | undefined> {
  const stored = new PlanStore(stencil)
    .exact()
    .filter(({ plan }) => !plan.devices.some((name) => name.startsWith('soft-gpu')));
  if (stored.every(({ hardware }) => hardware === null)) return undefined;
  const here = await (await import('./topology/real/hardware.js')).hardwareKey();
  return stored.find(({ hardware }) => hardware === here)?.plan;
}

/** Anything amiss is passed on as it is, for the runtime to refuse. */
async function withStoredPlan<Options extends StartOptions>(
  stencil: Stencil,
  options: Options,
): Promise<Options> {
  const isOpen =
    isStencil(stencil) && typeof options === 'object' && options !== null && options.plan === undefined;
  const plan = isOpen && !('mpi' in options && options.mpi) && (await storedPlan(stencil));
  return plan ? { ...options, plan } : options;
}

/** Does a stencil's steps on the devices, and leaves the result in its volume. */
export async function run<S extends Stencil>(stencil: S, options: RunOptions<S>): Promise<RunResult<S>> {
  return runAsPlanned(stencil, await withStoredPlan(stencil, options));
}

/** Puts a stencil's data on the devices, to be stepped, read and changed there until `close()`. */
export async function start<S extends Stencil>(stencil: S, options: StartOptions = {}): Promise<Session<S>> {
  return startAsPlanned(stencil, await withStoredPlan(stencil, options));
}
