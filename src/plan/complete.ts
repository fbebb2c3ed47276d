import type { Program } from '../stencil/program.js';
import { product } from '../volume/box.js';
import { tilesOfDevice } from './assignments.js';
import { refusePlan } from './check.js';
import { chooseCuts } from './cuts.js';
import type { PlannedDevice } from './devices.js';
import { defaultCap, isStreamed, type Residence } from './memory.js';
import type { CompletePlan, Kernel, Plan } from './plan.js';

/** With fewer cells than this, a thread spends longer waiting for the others than computing. */
const MIN_CELLS_PER_THREAD = 2 ** 16;

function forEachDevice<T>(key: string, value: T | readonly T[], devices: readonly PlannedDevice[]): T[] {
  if (!Array.isArray(value)) return devices.map(() => value as T);
  if (value.length !== devices.length)
    refusePlan(key, value, `one value, or a list of ${devices.length}: one for each device`);
  return [...(value as T[])];
}

function threadsOf({ shape }: Program, given: Plan, devices: readonly PlannedDevice[]): number[] {
  const asked = given.threads === undefined ? undefined : forEachDevice('threads', given.threads, devices);
  const tiles =
    given.placement?.length ?? product(given.tiles ?? given.tileSizes?.map(({ length }) => length) ?? []);
  const useful = Math.max(tiles, Math.floor(product(shape) / devices.length / MIN_CELLS_PER_THREAD));
  return devices.map(({ threads, capabilities }, device) =>
    capabilities.multithreaded ? (asked?.[device] ?? Math.min(threads, useful)) : 1,
  );
}

/**
 * Chooses whatever a checked plan leaves out, and says how each device will hold its tiles. It refuses tiles that cannot fit.
 * For `haloDepth: 'online'` it gives the default depth.
 */
export function completePlan(
  program: Program,
  given: Plan,
  devices: readonly PlannedDevice[],
): { plan: CompletePlan; held: Residence[] } {
  const threads = threadsOf(program, given, devices);
  const kernels = forEachDevice<Kernel>('kernels', given.kernels ?? {}, devices).map((kernel, device) =>
    devices[device].rules.complete(program, kernel),
  );
  const memory =
    given.memory === undefined ? devices.map(defaultCap) : forEachDevice('memory', given.memory, devices);
  const { cuts, held } = chooseCuts({ program, devices, plan: { threads, kernels, memory } }, given);
  // A CPU's own threads do its copying, and a second phase of a streamed tile would be a second visit.
  const hidesSwaps =
    devices.length > 1 &&
    devices.some(({ capabilities }) => !capabilities.multithreaded) &&
    !held.some(isStreamed);
  const plan = {
    devices: devices.map(({ name }) => name),
    ...(devices[0].rank === undefined ? {} : { ranks: devices.map(({ rank }) => rank!) }),
    ...cuts,
    schedule: given.schedule ?? (hidesSwaps ? 'overlap' : 'bulk'),
    transfers: given.transfers ?? 'concurrent',
    threads: threads.map((count, device) =>
      devices[device].capabilities.sharedTiles ? count : Math.min(count, tilesOfDevice(cuts, device).length),
    ),
    kernels,
    memory,
    balance: given.balance ?? true,
  } satisfies CompletePlan;
  return { plan, held };
}
