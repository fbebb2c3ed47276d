/** Whether a stencil can go on the devices now, judged before any worker starts. */
import { isWhole } from '../plan/check.js';
import type { Plan } from '../plan/plan.js';
import { compile } from '../stencil/compile.js';
import { isStencil, type Stencil } from '../stencil/stencil.js';
import { HaloclineError } from '../system/errors.js';
import { show } from '../system/format.js';
import { checkPresent, type Volume } from '../volume/volume.js';
import { checkHostMemory, checkHosts, fieldBytes } from './fit.js';
import { allocatedFields, fieldsChangedFrom } from './host-copy.js';
import { halosOf, type Setup, setUp } from './setup.js';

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
  if (inUse.has(volume))
    throw new HaloclineError(
      'This volume is already on the devices. Await the other run, or close() the other session, first.',
    );
}

/**
 * Plans a run, and holds its volume until `release`. `changed` are the fields that the volume will lack the latest of,
 * which is all of them for a run that starts `from` a checkpoint.
 */
export async function admit(
  stencil: Stencil,
  { plan, mpi, from }: { readonly plan?: Plan; readonly mpi?: boolean; readonly from?: unknown },
): Promise<{ setup: Setup; changed: number[] }> {
  checkStencil(stencil);
  const { volume } = stencil;
  const program = compile(stencil);
  const changed = from ? [...program.fields.keys()] : fieldsChangedFrom(program, volume.step);
  if (!(mpi && from)) for (const { name } of program.fields) checkPresent(volume, name);
  const held = new Set([...allocatedFields(program, volume), ...(mpi ? [] : changed)]);
  const volumeBytes = fieldBytes(program, [...held]);
  checkHostMemory(program, volumeBytes, 0);
  inUse.add(volume);
  try {
    const setup = await setUp(program, plan, mpi);
    checkHosts(halosOf(setup), setup.plan, setup.devices, volumeBytes);
    return { setup, changed };
  } catch (error) {
    release(volume);
    throw error;
  }
}

export function release(volume: Volume): void {
  inUse.delete(volume);
}
