import { axisOrder } from '../plan/axis-order.js';
import { completeCpuKernel } from '../device/cpu/kernel.js';
import { checkPlan, MAX_TILES } from '../plan/check.js';
import { completePlan } from '../plan/complete.js';
import { bestTiling } from '../plan/default-cuts.js';
import { Halos } from '../halo/halos.js';
import type { CompletePlan, Kernel, Plan } from '../plan/plan.js';
import type { DepthRange } from '../plan/depth-search/search.js';
import type { Program } from '../stencil/program.js';
import { product } from '../volume/box.js';
import type { DeviceInfo } from './devices.js';
import { MAX_CPU_TILE_BYTES, oversizedTile } from './fit.js';
import { withRoomToSearch } from './adapt/online-depth.js';
import { ranksFor } from './transport/ranks.js';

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

export function halosOf({ program, plan }: Pick<Setup, 'program' | 'plan'>): Halos {
  return new Halos(program, plan.tileSizes, plan.haloDepth);
}

async function completeKernel(program: Program, device: DeviceInfo, given: Kernel): Promise<Kernel> {
  if (device.kind === 'cpu') return completeCpuKernel(program, given);
  return (await import('../device/webgpu/variants.js')).completeGpuKernel(program, given);
}

/** The rest of a GPU's memory is for staging buffers, its driver and a display. */
const SHARE_FOR_TILES = 0.85;

function defaultCap(device: DeviceInfo): number | null {
  const bytes = device.kind === 'gpu' && device.adapter.memoryBytes;
  return bytes ? Math.floor(SHARE_FOR_TILES * bytes) : null;
}

/** Completes a checked plan for devices that are already known. */
export async function setUpOn(program: Program, given: Plan, devices: readonly DeviceInfo[]): Promise<Setup> {
  const rowAxis = axisOrder(program.shape).at(-1)!;
  let plan = completePlan(program, given, devices, rowAxis);
  const cutsAreOurs = !(given.tiles ?? given.tileSizes ?? given.placement);
  for (let refusal; (refusal = oversizedTile(halosOf({ program, plan }), plan, devices));) {
    const doublings = Math.ceil(Math.log2(halosOf({ program, plan }).bytes(0) / MAX_CPU_TILE_BYTES));
    const count = 2 ** Math.max(1, doublings) * product(plan.tiles);
    const tiles = cutsAreOurs && count <= MAX_TILES && bestTiling(program, count, rowAxis);
    if (!tiles) throw refusal;
    plan = completePlan(program, { ...given, tiles }, devices, rowAxis);
  }
  const kernels = await Promise.all(
    devices.map((device, place) => completeKernel(program, device, plan.kernels[place])),
  );
  const memory = given.memory === undefined ? devices.map(defaultCap) : plan.memory;
  const wanted = { program, plan: { ...plan, kernels, memory }, devices };
  const caps = memory.some((cap) => cap !== null) ? await import('./memory-caps.js') : undefined;
  const setup = caps?.fitToCaps(wanted, given) ?? wanted;
  return given.haloDepth === 'online'
    ? withRoomToSearch(setup, (changes) => caps?.capsAllow(setup, changes) ?? true)
    : setup;
}

/** Checks a user's plan, finds its devices and chooses the rest. It starts no worker and allocates no field. */
export async function setUp(program: Program, plan: unknown = {}, mpi = false): Promise<Setup> {
  const checked = checkPlan(plan, program.shape);
  return setUpOn(program, checked, await (await ranksFor(mpi)).findDevices(program, checked));
}
