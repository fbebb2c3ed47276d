/** `run` and `start` as users get them: with no plan given, they take the one that `tune` stored. */
import { run as runAsPlanned, type RunOptions, type RunResult } from './runtime/run.js';
import { type Session, start as startAsPlanned, type StartOptions } from './runtime/session.js';
import { isStencil, type Stencil } from './stencil/stencil.js';
import { storedPlan } from './tuner/entry.js';

/** Anything amiss is passed on as it is, for the runtime to refuse. */
async function withStoredPlan<Options extends StartOptions>(
  stencil: Stencil,
  options: Options,
): Promise<Options> {
  const isOpen =
    isStencil(stencil) && typeof options === 'object' && options !== null && options.plan === undefined;
  const plan = isOpen && !options.mpi && (await storedPlan(stencil));
  return plan ? { ...options, plan } : options;
}

/**
 * Does a stencil's steps on the devices, and leaves the result in its volume.
 *
 * @example
 * const { steps, values } = await run(heat, { steps: 10_000, every: 20, until: ({ peak }) => peak < 0.01 });
 * await save(heat.volume.fields.u, 'u.png');
 */
export async function run<S extends Stencil>(stencil: S, options: RunOptions<S>): Promise<RunResult<S>> {
  return runAsPlanned(stencil, await withStoredPlan(stencil, options));
}

/**
 * Puts a stencil's data on the devices, to be stepped, read and changed there until `close()`.
 *
 * @example
 * const session = await start(heat);
 * await session.step(100);
 * await session.setParams({ dt: 0.1 });
 * const u = await session.read('u');
 * await session.close();
 */
export async function start<S extends Stencil>(stencil: S, options: StartOptions = {}): Promise<Session<S>> {
  return startAsPlanned(stencil, await withStoredPlan(stencil, options));
}
