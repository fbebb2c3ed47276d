import type { DeviceInfo } from '../device/backend.js';
import { bestDevices, devicesNamed, lackOfF64, type Needs } from '../device/names.js';
import { findCards } from '../device/registry.js';
import { usualGpuCount } from '../plan/devices.js';
import type { Plan } from '../plan/plan.js';
import { type Program, usesF64 } from '../stencil/program.js';
import { usableCores } from '../system/cores.js';
import { product } from '../volume/box.js';

export type { DeviceInfo, Host } from '../device/backend.js';

/** What a rank may use of its host. */
export interface Allotment {
  readonly cores: number;
  /** Its own among the GPUs that it sees, by name. */
  readonly gpus: readonly string[];
}

/** Discrete cards come before integrated GPUs, whose memory is the host's, and then larger before smaller. */
function byPreference({ capabilities: a }: DeviceInfo, { capabilities: b }: DeviceInfo): number {
  return Number(a.integrated) - Number(b.integrated) || (b.memoryBytes ?? 0) - (a.memoryBytes ?? 0);
}

function withFallback(devices: readonly DeviceInfo[], lines: readonly string[]): DeviceInfo[] {
  const advice = [...new Set(lines), 'Naming the device, as in --devices cpu, silences this warning.'];
  return devices.map((device) => ({
    ...device,
    fallback: [...advice, device.fallback ?? []].flat().join('\n'),
  }));
}

/** GPUs of one family, since a slow one would hold the others up; weighing unlike ones is the tuner's job. */
async function defaultDevices(program: Program, plan: Plan, needs: Needs): Promise<DeviceInfo[]> {
  const { cards, notes } = await findCards();
  const gpus = bestDevices(cards, needs);
  if (gpus.length > 0) {
    const { family, integrated } = gpus.toSorted(byPreference)[0].capabilities;
    const tiles = plan.tiles ?? plan.tileSizes?.map(({ length }) => length);
    const wanted = tiles ? product(tiles) : usualGpuCount(program.shape);
    const chosen = gpus.filter(({ capabilities }) => capabilities.family === family).slice(0, wanted);
    return integrated && notes.length > 0
      ? withFallback(chosen, ['Running on an integrated GPU.', ...notes])
      : chosen;
  }
  const cpus = await devicesNamed('cpu', needs);
  if (cards.length + notes.length === 0) return cpus;
  const reason = cards.length > 0 ? lackOfF64(cards.map(({ devices }) => devices[0])) : 'no GPU can be used';
  const remedies = cards.flatMap(({ wayToF64 }) => wayToF64 ?? []);
  return withFallback(cpus, [`Running on the CPU, since ${reason}.`, ...remedies, ...notes]);
}

/** The devices that a checked plan names, or our choice if it names none. */
export async function resolveDevices(
  program: Program,
  plan: Plan,
  allotment?: Allotment,
): Promise<DeviceInfo[]> {
  const needs = { f64: usesF64(program), cards: allotment?.gpus };
  if (plan.devices === undefined)
    return shareCores(await defaultDevices(program, plan, needs), allotment?.cores);
  const names = [plan.devices].flat();
  const found = new Map<string, DeviceInfo[]>();
  for (const name of new Set(names)) found.set(name, await devicesNamed(name, needs));
  return shareCores(
    names.flatMap((name) => found.get(name)!),
    allotment?.cores,
  );
}

/** CPU devices share the cores, less one to drive each GPU. */
export function shareCores(devices: readonly DeviceInfo[], cores = usableCores()): DeviceInfo[] {
  const cpuCount = devices.filter(({ capabilities }) => capabilities.multithreaded).length;
  const threads = Math.max(1, Math.floor((cores - (devices.length - cpuCount)) / cpuCount));
  return devices.map((device) => (device.capabilities.multithreaded ? { ...device, threads } : device));
}
