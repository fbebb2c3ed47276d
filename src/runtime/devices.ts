import { availableParallelism, cpus } from 'node:os';
import { nativeObstacle } from '../device/native/backend.js';
import { type GpuAdapter, listGpus, softGpu } from '../device/webgpu/adapters.js';
import { refusePlan } from '../plan/check.js';
import type { PlannedDevice } from '../plan/complete.js';
import type { Plan } from '../plan/plan.js';
import { type Program, usesF64 } from '../stencil/program.js';
import { HaloclineError, messageOf } from '../system/errors.js';
import { choices, show } from '../system/format.js';
import { product } from '../volume/box.js';

/** A machine of an MPI job. */
export interface Host {
  readonly name: string;
  readonly memoryBytes: number;
}

/** What a rank may use of its host. */
export interface Allotment {
  readonly cores: number;
  /** Its own among the GPUs that it sees, by name. */
  readonly gpus: readonly string[];
}

/** One particular device. It is plain JSON. */
export type DeviceInfo = PlannedDevice & {
  readonly model: string;
  /** Whether its tiles live in the host's memory and take turns on it. */
  readonly streams?: boolean;
  readonly host?: Host;
} & (
    | { readonly kind: 'cpu'; readonly name: 'cpu:wasm' | 'cpu:native' }
    | { readonly kind: 'gpu'; readonly adapter: GpuAdapter }
  );

/** Below this a further GPU's swaps cost more than it saves: PARTANS found 128³ best left on one. */
const MIN_CELLS_PER_GPU = 2 ** 22;

/** How many GPUs a volume gets when nobody has said. */
export function usualGpuCount(shape: readonly number[]): number {
  return Math.max(1, Math.floor(product(shape) / MIN_CELLS_PER_GPU));
}

function cpuDevice(name: 'cpu:wasm' | 'cpu:native'): DeviceInfo {
  return { kind: 'cpu', name, model: cpus()[0]?.model.trim() ?? 'CPU', threads: availableParallelism() };
}

function gpuDevice(adapter: GpuAdapter): DeviceInfo {
  return { kind: 'gpu', name: adapter.name, model: adapter.model, threads: 1, adapter };
}

/** Every device that a plan can name here, and notes on those that it cannot. */
export async function listDevices(): Promise<{ devices: DeviceInfo[]; notes: string[] }> {
  const { gpus, notes: gpuNotes } = await listGpus();
  const notes = [...gpuNotes];
  const obstacle = await nativeObstacle();
  if (obstacle) notes.push(obstacle);
  const software = await softGpu().catch((error: unknown) => void notes.push(messageOf(error)));
  const devices = [
    ...gpus.map(gpuDevice),
    ...(obstacle ? [] : [cpuDevice('cpu:native')]),
    cpuDevice('cpu:wasm'),
    ...(software ? [gpuDevice(software)] : []),
  ];
  return { devices, notes };
}

function allotted(gpus: readonly GpuAdapter[], allotment?: Allotment): GpuAdapter[] {
  return gpus.filter(({ name }) => allotment?.gpus.includes(name) ?? true);
}

async function namedGpus(name: string, allotment?: Allotment): Promise<DeviceInfo[]> {
  const { gpus, notes } = await listGpus();
  const found = name === 'gpu' ? allotted(gpus, allotment) : gpus.filter((gpu) => gpu.name === name);
  if (found.length > 0) return found.map(gpuDevice);
  const here = gpus.length > 0 ? `this machine has only ${gpus.length}` : 'no hardware GPU was found';
  const usable = choices([...gpus.map((gpu) => gpu.name), 'cpu', 'soft-gpu']);
  throw new HaloclineError(
    [`plan.devices names ${show(name)}, but ${here}. Use ${usable}.`, ...notes].join('\n'),
  );
}

async function named(name: string, program: Program, allotment?: Allotment): Promise<DeviceInfo[]> {
  if (name === 'cpu:wasm') return [cpuDevice(name)];
  if (name === 'cpu' || name === 'cpu:native') {
    const obstacle = await nativeObstacle();
    if (obstacle && name === 'cpu:native') throw new HaloclineError(`plan.devices: ${obstacle}`);
    return [cpuDevice(obstacle ? 'cpu:wasm' : 'cpu:native')];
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
  return name === 'soft-gpu' ? [gpuDevice(await softGpu())] : namedGpus(name, allotment);
}

/** GPUs of one model, since a slow one would hold the others up; weighing unlike ones is the tuner's job. */
async function unasked(program: Program, plan: Plan, allotment?: Allotment): Promise<DeviceInfo[]> {
  const gpus = usesF64(program) ? [] : allotted((await listGpus()).gpus, allotment);
  if (gpus.length === 0) return named('cpu', program);
  const largest = gpus.reduce((best, gpu) => ((gpu.memoryBytes ?? 0) > (best.memoryBytes ?? 0) ? gpu : best));
  const tiles = plan.tiles ?? plan.tileSizes?.map(({ length }) => length);
  const wanted = tiles ? product(tiles) : usualGpuCount(program.shape);
  return gpus
    .filter(({ model }) => model === largest.model)
    .slice(0, wanted)
    .map(gpuDevice);
}

/** The devices that a checked plan names, or our choice if it names none. */
export async function resolveDevices(
  program: Program,
  plan: Plan,
  allotment?: Allotment,
): Promise<DeviceInfo[]> {
  const names = plan.devices === undefined ? [] : [plan.devices].flat();
  const found = new Map<string, DeviceInfo[]>();
  for (const name of new Set(names)) found.set(name, await named(name, program, allotment));
  const devices =
    names.length > 0 ? names.flatMap((name) => found.get(name)!) : await unasked(program, plan, allotment);
  return shareCores(devices, allotment?.cores);
}

/** CPU devices share the cores, less one to drive each GPU. */
export function shareCores(devices: readonly DeviceInfo[], cores = availableParallelism()): DeviceInfo[] {
  const cpuCount = devices.filter(({ kind }) => kind === 'cpu').length;
  const threads = Math.max(1, Math.floor((cores - (devices.length - cpuCount)) / cpuCount));
  return devices.map((device) => (device.kind === 'cpu' ? { ...device, threads } : device));
}
