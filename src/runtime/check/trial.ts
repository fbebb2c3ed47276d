import type { DeviceInfo } from '../../device/backend.js';
import { roundsFor } from '../../halo/rounds.js';
import type { Plan } from '../../plan/plan.js';
import { compile } from '../../stencil/compile.js';
import type { Stencil } from '../../stencil/stencil.js';
import { messageOf } from '../../system/errors.js';
import { shareCores } from '../devices.js';
import { storedFields } from '../fields/catalogue.js';
import { download, upload } from '../fields/host-copy.js';
import { setUpOn } from '../setup.js';
import { WorkerGroup } from '../workers/group.js';
import { type RealType, SAMPLE_STEPS, sampleFor } from './sample.js';

/** Puts a stencil on these very devices, cut along its first axis, with no recovery and no balancing. */
export async function onDevices<T>(
  stencil: Stencil,
  devices: readonly DeviceInfo[],
  plan: Plan,
  work: (group: WorkerGroup) => Promise<T>,
): Promise<T> {
  const program = compile(stencil);
  const cuts =
    devices.length > 1 ? { tiles: program.shape.map((_, axis) => (axis ? 1 : devices.length)) } : {};
  const group = await WorkerGroup.open(await setUpOn(program, { ...cuts, ...plan }, shareCores(devices)));
  try {
    return await work(group);
  } finally {
    await group.close();
  }
}

/** Runs the sample on some devices together, and says what went wrong, if anything did. */
export function faultOf(
  devices: readonly DeviceInfo[],
  type: RealType,
  plan: Plan = {},
): Promise<string | undefined> {
  const { stencil, findFault } = sampleFor(type, devices.length);
  const haloDepth = 2;
  return onDevices(stencil, devices, { haloDepth, ...plan }, async (group) => {
    await upload(group, [stencil.volume]);
    const { values } = await group.burst({
      rounds: roundsFor(SAMPLE_STEPS, haloDepth, 'values'),
      params: [],
    });
    await download(group, [stencil.volume], storedFields(group.setup.program));
    return findFault(values[0]);
  }).catch((error: unknown) => messageOf(error).replace(/\.$/, ''));
}
