/** Holding a plan to `plan.memory`. It is only loaded when some device has a cap. */
import { axisOrder } from '../plan/axis-order.js';
import { arenaOf, layoutOf } from '../device/cpu/layout.js';
import { paddedShape } from '../device/webgpu/layout.js';
import { gpuBytesPerCell } from '../device/webgpu/variants.js';
import { MAX_TILES } from '../plan/check.js';
import { completePlan } from '../plan/complete.js';
import { bestTiling } from '../plan/default-cuts.js';
import { Halos } from '../halo/halos.js';
import type { CompletePlan, Plan } from '../plan/plan.js';
import { tilesOfDevice } from '../plan/assignments.js';
import { reachOfStep } from '../halo/skew.js';
import { bytesInSlots } from '../stencil/program.js';
import { HaloclineError } from '../system/errors.js';
import { formatBytes, formatShape } from '../system/format.js';
import { boxOf, product } from '../volume/box.js';
import { oversizedTile } from './fit.js';
import type { Setup } from './setup.js';

const DEPTHS = [1, 2, 4, 8, 16, 32, 64];
/** A visit to the device takes as long as this many steps: PCIe against a GPU's memory, or a few copies. */
const VISIT_COST = { gpu: 40, cpu: 8 };
/** The host holds the halos too, so they may at most double a tile. */
const MAX_GROWTH = 2;

/** What a tile with room for `capacity` cells takes on a device, padding included. */
function tileBytes({ program, plan, devices }: Setup, place: number, capacity: readonly number[]): number {
  if (devices[place].kind === 'gpu')
    return (
      product(paddedShape(capacity, axisOrder(program.shape))) * gpuBytesPerCell(program, plan.kernels[place])
    );
  const layout = layoutOf(program, capacity);
  // A tile of one axis may start part-way through a vector.
  const cells =
    arenaOf(program, layout, boxOf(capacity), 0).cells + (capacity.length === 1 ? layout.align : 0);
  return cells * bytesInSlots(program);
}

/** The setup with each device's `streams` filled in, or the error for a device that cannot even hold a tile for each thread. */
export function withinCaps(setup: Setup): Setup | HaloclineError {
  const { program, plan } = setup;
  const halos = new Halos(program, plan.tileSizes, plan.haloDepth);
  const devices = [...setup.devices];
  for (const [place, cap] of plan.memory.entries()) {
    const tiles = tilesOfDevice(plan, place);
    const capacity = halos.capacity(tiles);
    const [bytes, threads] = [tileBytes(setup, place, capacity), plan.threads[place]];
    devices[place] = { ...devices[place], streams: cap !== null && bytes * tiles.length > cap };
    if (cap === null || bytes * threads <= cap) continue;
    return new HaloclineError(
      `plan.memory allows ${formatBytes(cap)} on ${plan.devices[place]}, but a tile of ${formatShape(capacity)} cells, halos included, ` +
        `takes ${formatBytes(bytes)}${threads > 1 ? ` on each of ${threads} threads` : ''}. ` +
        `Raise plan.memory to ${bytes * threads}, or use more tiles or a smaller haloDepth.`,
    );
  }
  return oversizedTile(halos, plan, devices) ?? { ...setup, devices };
}

/** Whether a change keeps within the caps, and makes no further device stream. That would cost more than it gained. */
export function capsAllow(setup: Setup, changes: Partial<CompletePlan>): boolean {
  const fitted = withinCaps({ ...setup, plan: { ...setup.plan, ...changes } });
  return (
    'plan' in fitted && fitted.devices.every(({ streams }, place) => setup.devices[place].streams || !streams)
  );
}

/** More and more tiles, each time a multiple of the workers. */
function tilingsToTry({ program, plan }: Setup): number[][] {
  const workers = plan.threads.reduce((sum, count) => sum + count);
  const tilings = [plan.tiles];
  for (let each = 2; each * workers <= MAX_TILES; each += 2 ** Math.max(0, Math.floor(Math.log2(each)) - 1)) {
    const tiles = bestTiling(program, each * workers, axisOrder(program.shape).at(-1)!);
    if (tiles) tilings.push(tiles);
  }
  return tilings;
}

/** Tilings and depths that seem to fit, by the time that a step would take. Judging by `Halos` would be too slow. */
function candidates(setup: Setup, given: Plan): { tiles: number[]; haloDepth: number }[] {
  const { program, plan, devices } = setup;
  const reach = reachOfStep(program);
  const cutsAreOurs = !(given.tiles ?? given.tileSizes ?? given.placement);
  const depths = typeof given.haloDepth === 'number' ? [given.haloDepth] : DEPTHS;
  const visit = Math.max(...devices.map(({ kind }) => VISIT_COST[kind]));
  const rated = (cutsAreOurs ? tilingsToTry(setup) : [plan.tiles]).flatMap((tiles) =>
    depths.map((haloDepth) => {
      const own = tiles.map((count, axis) => Math.ceil(program.shape[axis] / count));
      const sides = tiles.map((count, axis) => (program.wraps[axis] ? 2 : Math.min(2, count - 1)));
      const capacity = own.map((cells, axis) => cells + sides[axis] * reach[axis] * haloDepth);
      const growth = product(capacity) / product(own);
      const holds = (counts: readonly number[]): boolean =>
        plan.memory.every(
          (cap, place) => tileBytes(setup, place, capacity) * counts[place] <= (cap ?? Infinity),
        );
      // A shallower halo may be all that it takes to keep every tile on its device.
      const stays =
        tiles === plan.tiles && holds(plan.threads.map((_, place) => tilesOfDevice(plan, place).length));
      const isWasteful = growth > MAX_GROWTH && haloDepth > depths[0];
      const cost =
        holds(plan.threads) && !isWasteful
          ? (1 + growth) / 2 + (stays ? 1 : growth * visit) / haloDepth
          : Infinity;
      return { tiles, haloDepth, cost };
    }),
  );
  const fitting = rated.filter(({ cost }) => cost < Infinity).sort((a, b) => a.cost - b.cost);
  // The leanest comes last, so that a refusal names the least memory that would do.
  return [...fitting, rated[rated.length - depths.length]];
}

/** Leaves a plan that fits as it is. Otherwise it chooses again, for streaming, whatever the user left open. */
export function fitToCaps(setup: Setup, given: Plan): Setup {
  const { program, devices } = setup;
  let fitted = withinCaps(setup);
  if ('plan' in fitted && !fitted.devices.some(({ streams }) => streams)) return fitted;
  const { memory, kernels, threads } = setup.plan;
  for (const { tiles, haloDepth } of candidates(setup, given)) {
    // A second phase would be a second visit.
    const wishes: Plan = {
      ...given,
      schedule: given.schedule ?? 'bulk',
      memory,
      kernels,
      threads,
      tiles,
      haloDepth,
    };
    const plan: CompletePlan = {
      ...setup.plan,
      ...completePlan(program, wishes, devices, axisOrder(program.shape).at(-1)!),
    };
    fitted = withinCaps({ ...setup, plan });
    if ('plan' in fitted) return fitted;
  }
  throw fitted;
}
