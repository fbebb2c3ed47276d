import { availableParallelism } from 'node:os';
import type { DeviceInfo, DeviceList } from '../device/backend.js';
import { backends } from '../device/registry.js';
import { refusePlan } from '../plan/check.js';
import type { Plan } from '../plan/plan.js';
import { type Program, usesF64 } from '../stencil/program.js';
import { HaloclineError, messageOf } from '../system/errors.js';
import { choices, show } from '../system/format.js';
import { product } from '../volume/box.js';

export type { DeviceInfo, Host } from '../device/backend.js';

/** What a rank may use of its host. */
export interface Allotment {
  readonly cores: number;
  /** Its own among the GPUs that it sees, by name. */
  readonly gpus: readonly string[];
}

/** Below this a further GPU's swaps cost more than it saves: PARTANS found 128³ best left on one. */
const MIN_CELLS_PER_GPU = 2 ** 22;

/** How many GPUs a volume gets when nobody has said. */
export function usualGpuCount(shape: readonly number[]): number {
  return Math.max(1, Math.floor(product(shape) / MIN_CELLS_PER_GPU));
}

const { native, wasm } = backends.cpu;
const { webgpu } = backends.gpu;

/** Every device that a plan can name here, and notes on those that it cannot. */
export async function listDevices(): Promise<DeviceList> {
  const lists = await Promise.all([webgpu, native, wasm].map((backend) => backend.list()));
  const notes = lists.flatMap((list) => list.notes);
  const software = await webgpu.software!().catch((error: unknown) => void notes.push(messageOf(error)));
  return { devices: [...lists.flatMap((list) => list.devices), ...(software ? [software] : [])], notes };
}

function allotted(gpus: readonly DeviceInfo[], allotment?: Allotment): DeviceInfo[] {
  return gpus.filter(({ name }) => allotment?.gpus.includes(name) ?? true);
}

async function namedGpus(name: string, allotment?: Allotment): Promise<DeviceInfo[]> {
  const { devices: gpus, notes } = await webgpu.list();
  const found = name === 'gpu' ? allotted(gpus, allotment) : gpus.filter((gpu) => gpu.name === name);
  if (found.length > 0) return found;
  const here = gpus.length > 0 ? `this machine has only ${gpus.length}` : 'no hardware GPU was found';
  const usable = choices([...gpus.map((gpu) => gpu.name), 'cpu', 'soft-gpu']);
  throw new HaloclineError(
    [`plan.devices names ${show(name)}, but ${here}. Use ${usable}.`, ...notes].join('\n'),
  );
}

async function named(name: string, program: Program, allotment?: Allotment): Promise<DeviceInfo[]> {
  if (name === 'cpu:wasm') return (await wasm.list()).devices;
  if (name === 'cpu' || name === 'cpu:native') {
    const { devices, notes } = await native.list();
    if (devices.length > 0) return devices;
    if (name === 'cpu:native') throw new HaloclineError(`plan.devices: ${notes.join('\n')}`);
    return (await wasm.list()).devices;
  }
  if (!/^(soft-gpu|gpu(:\d+)?)$/.test(name)) {
    refusePlan(
      'devices',
      name,
      `made of the names ${choices(['gpu', 'gpu:N', 'cpu', 'cpu:wasm', 'cpu:native', 'soft-gpu'])}`,
    );
  }
  if (usesF64(program)) {
    throw new HaloclineError(
      `plan.devices names ${show(name)}, but the stencil has f64 fields and WebGPU has no f64. Use 'cpu', or make the fields f32.`,
    );
  }
  return name === 'soft-gpu' ? [await webgpu.software!()] : namedGpus(name, allotment);
}

/** GPUs of one model, since a slow one would hold the others up; weighing unlike ones is the tuner's job. */
async function unasked(program: Program, plan: Plan, allotment?: Allotment): Promise<DeviceInfo[]> {
  const gpus = usesF64(program) ? [] : allotted((await webgpu.list()).devices, allotment);
  if (gpus.length === 0) return named('cpu', program);
  const largest = gpus.reduce((best, gpu) =>
    (gpu.capabilities.memoryBytes ?? 0) > (best.capabilities.memoryBytes ?? 0) ? gpu : best,
  );
  const tiles = plan.tiles ?? plan.tileSizes?.map(({ length }) => length);
  const wanted = tiles ? product(tiles) : usualGpuCount(program.shape);
  return gpus.filter(({ model }) => model === largest.model).slice(0, wanted);
}

/** The devices that a checked plan names, or our choice if it names none. */
export async function resolveDevices(
  program: Program,
  plan: Plan,
  allotment?: Allotment,
): Promise<DeviceInfo[]> {
  const names = plan.devices === undefined ? [] : [plan.devices].flat().map((name) => name.toLowerCase());
  const found = new Map<string, DeviceInfo[]>();
  for (const name of new Set(names)) found.set(name, await named(name, program, allotment));
  const devices =
    names.length > 0 ? names.flatMap((name) => found.get(name)!) : await unasked(program, plan, allotment);
  return shareCores(devices, allotment?.cores);
}

/** CPU devices share the cores, less one to drive each GPU. */
export function shareCores(devices: readonly DeviceInfo[], cores = availableParallelism()): DeviceInfo[] {
  const cpuCount = devices.filter(({ capabilities }) => capabilities.multithreaded).length;
  const threads = Math.max(1, Math.floor((cores - (devices.length - cpuCount)) / cpuCount));
  return devices.map((device) => (device.capabilities.multithreaded ? { ...device, threads } : device));
}
