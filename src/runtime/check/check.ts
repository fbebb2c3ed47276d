import type { DeviceInfo } from '../../device/backend.js';
import { devicesNamed, listDevices } from '../../device/names.js';
import { kernelRulesOf } from '../../device/registry.js';
import { compile } from '../../stencil/compile.js';
import { messageOf } from '../../system/errors.js';
import { type MemoryRates, memoryRates, swapRate } from './rates.js';
import { sampleFor } from './sample.js';
import { faultOf } from './trial.js';

export interface Verdict {
  readonly right: boolean;
  /** What went wrong. */
  readonly fault?: string;
}

export type DeviceVerdict = Verdict & Partial<MemoryRates>;
export type PairVerdict = Verdict & { readonly swapRate?: number };

export interface Checklist {
  readonly devices: readonly DeviceInfo[];
  readonly pairs: readonly (readonly DeviceInfo[])[];
  readonly notes: readonly string[];
}

const pairsOf = (devices: readonly DeviceInfo[]): DeviceInfo[][] =>
  devices.flatMap((first, index) => devices.slice(index + 1).map((second) => [first, second]));

/**
 * The named devices and every pair of them. By default: every card through each interface and the CPU, the pairs of
 * cards on one interface, and each card's best device with the CPU's.
 */
export async function checklistFor(names?: readonly string[]): Promise<Checklist> {
  if (names) {
    const devices = (await Promise.all(names.map((name) => devicesNamed(name, { f64: false })))).flat();
    return {
      devices: [...new Map(devices.map((device) => [device.name, device])).values()],
      pairs: pairsOf(devices),
      notes: [],
    };
  }
  const { devices, notes } = await listDevices({ software: false });
  const cpus = devices.filter(({ capabilities }) => capabilities.multithreaded);
  const gpus = devices.filter((device) => !cpus.includes(device));
  if (gpus.length === 0) return { devices, pairs: pairsOf(cpus), notes };
  const best = (await devicesNamed('gpu', { f64: false })).map(({ name }) => name);
  const isBest = (device: DeviceInfo) => device === cpus[0] || best.includes(device.name);
  const pairs = pairsOf(devices).filter(([a, b]) => a.backend === b.backend || (isBest(a) && isBest(b)));
  return { devices, pairs, notes };
}

/** Speeds are measured only if nothing is wrong. */
async function verdictOf<Rates>(fault: string | undefined, measure: () => Promise<Rates>) {
  if (fault) return { right: false, fault };
  return measure().then(
    (rates) => ({ right: true, ...rates }),
    (error: unknown) => ({ right: false, fault: messageOf(error) }),
  );
}

/** Tries each type of real number, and the kernel variant that is least like the default. */
export async function checkDevice(device: DeviceInfo): Promise<DeviceVerdict> {
  const kernels = (await kernelRulesOf(device)).candidates(compile(sampleFor('f32', 1).stencil)).at(-1);
  let fault = await faultOf([device], 'f32');
  if (device.capabilities.f64) fault ??= await faultOf([device], 'f64');
  fault ??= await faultOf([device], 'f32', { kernels }).then(
    (own) => own && `with the kernel ${JSON.stringify(kernels)}, ${own}`,
  );
  return verdictOf(fault, () => memoryRates(device));
}

export async function checkPair(pair: readonly DeviceInfo[]): Promise<PairVerdict> {
  const fault = await faultOf(pair, 'f32', { schedule: 'overlap' });
  return verdictOf(fault, async () => ({ swapRate: await swapRate(pair) }));
}
