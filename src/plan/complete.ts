import type { Program } from '../stencil/program.js';
import { formatShape } from '../system/format.js';
import { product } from '../volume/box.js';
import { refusePlan } from './check.js';
import { bestDepth, bestTiling } from './default-cuts.js';
import type { CompletePlan, Kernel, Plan } from './plan.js';
import { sizesInProportion } from '../halo/tiling.js';

/** What planning needs to know of a device. */
export interface PlannedDevice {
  readonly name: string;
  readonly kind: 'cpu' | 'gpu';
  /** Threads that it gets unless the plan says otherwise. A GPU has one. */
  readonly threads: number;
  /** Only on MPI. */
  readonly rank?: number;
}

/** With fewer cells than this, a thread spends longer swapping than computing. */
const MIN_CELLS_PER_THREAD = 2 ** 16;

function forEachDevice<T>(key: string, value: T | readonly T[], devices: readonly PlannedDevice[]): T[] {
  if (!Array.isArray(value)) return devices.map(() => value as T);
  if (value.length !== devices.length)
    refusePlan(key, value, `one value, or a list of ${devices.length}: one for each device`);
  return [...(value as T[])];
}

function threadsOf(program: Program, plan: Plan, devices: readonly PlannedDevice[]): number[] {
  if (plan.threads !== undefined) {
    const threads = forEachDevice('threads', plan.threads, devices);
    return devices.map(({ kind }, device) => (kind === 'cpu' ? threads[device] : 1));
  }
  const isCut = plan.tiles ?? plan.tileSizes ?? plan.placement;
  const useful = isCut
    ? Infinity
    : Math.floor(product(program.shape) / devices.length / MIN_CELLS_PER_THREAD);
  return devices.map(({ threads }) => Math.max(1, Math.min(threads, useful)));
}

function tilesOf(program: Program, plan: Plan, threads: readonly number[], rowAxis: number): number[] {
  const fromSizes = plan.tileSizes?.map(({ length }) => length);
  if (fromSizes && plan.tiles && `${fromSizes}` !== `${plan.tiles}`) {
    refusePlan('tiles', plan.tiles, `[${fromSizes.join(', ')}] to match plan.tileSizes, or left out`);
  }
  const given = fromSizes ?? plan.tiles;
  if (given) {
    if (product(given) >= threads.length) return [...given];
    refusePlan(
      'tiles',
      given,
      `at least ${threads.length} tiles in all, one for each device; or name fewer devices`,
    );
  }
  const most = plan.placement?.length ?? threads.reduce((sum, count) => sum + count, 0);
  const least = Math.max(threads.length, plan.placement?.length ?? 0);
  // A small volume may have no cut into exactly this many, so try fewer, and then more.
  const counts = Array.from({ length: most - least + 1 }, (_, fewer) => most - fewer);
  if (!plan.placement) counts.push(...Array.from({ length: most }, (_, more) => most + more + 1));
  for (const count of counts) {
    const tiles = bestTiling(program, count, rowAxis);
    if (tiles) return tiles;
  }
  const shape = formatShape(program.shape);
  if (plan.placement)
    refusePlan(
      'placement',
      plan.placement,
      `as long as a number of tiles that ${shape} can be cut into, with every device in it`,
    );
  return refusePlan(
    'devices',
    plan.devices,
    `at most ${product(program.shape)} devices, since ${shape} has only that many cells`,
  );
}

function placementOf(plan: Plan, tileCount: number, threads: readonly number[]): number[] {
  const { placement } = plan;
  if (!placement)
    return sizesInProportion(tileCount, threads).flatMap((count, device) =>
      Array<number>(count).fill(device),
    );
  const used = new Set(placement);
  if (
    placement.length !== tileCount ||
    used.size !== threads.length ||
    placement.some((device) => device >= threads.length)
  ) {
    refusePlan(
      'placement',
      placement,
      `${tileCount} numbers from 0 to ${threads.length - 1}, one for each tile, using every device`,
    );
  }
  return [...placement];
}

/** The key of a plan that says where its devices are, if they are on MPI. */
function ranksOf(devices: readonly PlannedDevice[]): Pick<Plan, 'ranks'> {
  return devices[0].rank === undefined ? {} : { ranks: devices.map(({ rank }) => rank!) };
}

/**
 * Chooses whatever a checked plan leaves out, except the details of kernels, which are each device's affair.
 * For `haloDepth: 'online'` it gives the default depth. `rowAxis` is the one that is contiguous on the devices.
 */
export function completePlan(
  program: Program,
  plan: Plan,
  devices: readonly PlannedDevice[],
  rowAxis: number,
): CompletePlan {
  const threads = threadsOf(program, plan, devices);
  const tiles = tilesOf(program, plan, threads, rowAxis);
  const placement = placementOf(plan, product(tiles), threads);
  const kind = devices.some((device) => device.kind === 'gpu') ? 'gpu' : 'cpu';
  return {
    devices: devices.map(({ name }) => name),
    ...ranksOf(devices),
    tiles,
    tileSizes:
      plan.tileSizes?.map((sizes) => [...sizes]) ??
      tiles.map((count, axis) => sizesInProportion(program.shape[axis], Array<number>(count).fill(1))),
    placement,
    haloDepth: typeof plan.haloDepth === 'number' ? plan.haloDepth : bestDepth(program, tiles, kind),
    schedule: plan.schedule ?? (kind === 'gpu' && devices.length > 1 ? 'overlap' : 'bulk'),
    transfers: plan.transfers ?? 'concurrent',
    threads: threads.map((count, device) =>
      Math.min(count, placement.filter((owner) => owner === device).length),
    ),
    kernels: forEachDevice<Kernel>('kernels', plan.kernels ?? {}, devices),
    memory: forEachDevice<number | null>('memory', plan.memory ?? null, devices),
    balance: plan.balance ?? true,
  };
}
