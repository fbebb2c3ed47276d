/** Whether a stencil can go on the devices now, judged before any worker starts. */
import { checkPlan, isWhole } from '../../plan/check.js';
import type { Plan } from '../../plan/plan.js';
import { compile, volumesOf } from '../../stencil/compile.js';
import type { Program } from '../../stencil/program.js';
import { isStencil, type Stencil } from '../../stencil/stencil.js';
import { HaloclineError } from '../../system/errors.js';
import { show } from '../../system/format.js';
import { checkPresent, type Volume } from '../../volume/volume.js';
import { checkNewCards } from '../check/first-run.js';
import { fieldsChangedFrom, storedBytes, type StoredField, storedFields } from '../fields/catalogue.js';
import { allocatedFields } from '../fields/host-copy.js';
import { checkSetupFits, checkVolumeFits, type Setup, setUpOn } from '../setup.js';
import { ranksFor } from '../transport/ranks.js';

/** Kernels count steps in 32 bits. */
export const MAX_STEP = 2 ** 31 - 1;

const inUse = new WeakSet<Volume>();

/** Refuses what cannot be put on the devices now. */
export function checkStencil(stencil: Stencil): void {
  if (!isStencil(stencil))
    throw new HaloclineError(
      `Expected a stencil, but got ${show(stencil)}. Make one with stencil(volume).apply(...).`,
    );
  const { volume } = stencil;
  if (!isWhole(volume.step, 0, MAX_STEP))
    throw new HaloclineError(
      `volume.step is ${show(volume.step)}, but must be a whole number from 0 to ${MAX_STEP}.`,
    );
  if (volumesOf(stencil).some((each) => inUse.has(each)))
    throw new HaloclineError(
      'This volume is already on the devices. Await the other run, or close() the other session, first.',
    );
}

/** Checks a user's plan, finds its devices and chooses the rest. It starts no worker and allocates no field. */
export async function setUp(program: Program, plan: unknown = {}, mpi = false): Promise<Setup> {
  const checked = checkPlan(plan, program.shape);
  return setUpOn(program, checked, await (await ranksFor(mpi)).findDevices(program, checked));
}

/**
 * Plans a run, and holds its volumes until `release`. `changed` are the fields that they will lack the latest of,
 * which is all of them for a run that starts `from` a checkpoint.
 */
export async function admit(
  stencil: Stencil,
  { plan, mpi, from }: { readonly plan?: Plan; readonly mpi?: boolean; readonly from?: unknown },
): Promise<{ setup: Setup; changed: readonly StoredField[] }> {
  checkStencil(stencil);
  const [program, volumes] = [compile(stencil), volumesOf(stencil)];
  const changed = from ? storedFields(program) : fieldsChangedFrom(program, stencil.volume.step);
  if (!(mpi && from)) for (const { grid, name } of storedFields(program)) checkPresent(volumes[grid], name);
  const volumeBytes = storedBytes([
    ...new Set([...allocatedFields(program, volumes), ...(mpi ? [] : changed)]),
  ]);
  checkVolumeFits(program, volumeBytes);
  for (const volume of volumes) inUse.add(volume);
  try {
    const setup = await setUp(program, plan, mpi);
    await checkSetupFits(setup, volumeBytes);
    await checkNewCards(program, setup.devices);
    return { setup, changed };
  } catch (error) {
    release(stencil);
    throw error;
  }
}

export function release(stencil: Stencil): void {
  for (const volume of volumesOf(stencil)) inUse.delete(volume);
}
