import { hostname } from 'node:os';
import type { DeviceInfo } from '../device/backend.js';
import { kernelRulesOf } from '../device/registry.js';
import { completePlan } from '../plan/complete.js';
import type { DepthRange } from '../plan/depth-search/search.js';
import type { PlannedDevice, PlannedHost } from '../plan/devices.js';
import { type Allocation, checkHost, checkHosts, isStreamed } from '../plan/memory.js';
import type { CompletePlan, Plan } from '../plan/plan.js';
import { onlineDepths } from '../plan/room.js';
import type { Program } from '../stencil/program.js';
import { hostMemory } from '../system/memory.js';

/** Everything that workers need to start. It survives structured cloning. */
export interface Setup {
  readonly program: Program;
  readonly plan: CompletePlan;
  /** One for each of `plan.devices`. */
  readonly devices: readonly DeviceInfo[];
  /** For `haloDepth: 'online'`, the depths to search. The plan then has the deepest. */
  readonly online?: DepthRange;
}

export function isOnMpi({ devices }: Pick<Setup, 'devices'>): boolean {
  return devices[0].rank !== undefined;
}

const thisHost = (): PlannedHost => ({ memoryBytes: hostMemory(), isLocal: true });

/** Adds what planning, which is pure, cannot find out for itself. */
export async function plannedDevices(devices: readonly DeviceInfo[]): Promise<PlannedDevice[]> {
  const here = thisHost();
  const planned: PlannedDevice[] = [];
  for (const device of devices) {
    const { name, threads, capabilities, rank } = device;
    const host = device.host ? { ...device.host, isLocal: device.host.name === hostname() } : here;
    planned.push({ name, threads, capabilities, rank, host, rules: await kernelRulesOf(device) });
  }
  return planned;
}

export async function allocationOf({ program, plan, devices }: Setup): Promise<Allocation> {
  return { program, plan, devices: await plannedDevices(devices) };
}

/** Refuses a volume whose fields alone are more than this machine holds. */
export function checkVolumeFits(program: Program, volumeBytes: number): void {
  checkHost(program, thisHost(), volumeBytes);
}

/** Refuses a setup whose tiles, beside the volume, are more than some host holds. */
export async function checkSetupFits(setup: Setup, volumeBytes: number): Promise<void> {
  checkHosts(await allocationOf(setup), volumeBytes);
}

/** Completes a checked plan for devices that are already known. */
export async function setUpOn(program: Program, given: Plan, found: readonly DeviceInfo[]): Promise<Setup> {
  const planned = await plannedDevices(found);
  const { plan, held } = completePlan(program, given, planned);
  const devices = found.map((device, index) => ({
    ...device,
    streams: isStreamed(held[index]),
    residentTiles: held[index] === 'two at a time' ? 2 : 1,
  }));
  if (given.haloDepth !== 'online') return { program, plan, devices };
  const online = onlineDepths({ program, plan, devices: planned });
  return { program, plan: { ...plan, haloDepth: online.max }, devices, online };
}
