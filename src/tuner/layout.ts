import { axisOrder } from '../plan/axis-order.js';
import { completePlan } from '../plan/complete.js';
import type { CompletePlan, Kernel, Plan } from '../plan/plan.js';
import { sizesInProportion } from '../halo/tiling.js';
import { bytesInSlots, type Program } from '../stencil/program.js';
import type { MachineDevice, Variant } from '../topology/machine.js';
import type { Model } from '../topology/simulator/execute.js';
import { sum } from '../topology/statistics.js';
import { product } from '../volume/box.js';
import { rowMajorStrides } from '../volume/grid.js';

/** What the probes found out, for one program. */
export interface Knowledge {
  readonly program: Program;
  readonly devices: readonly MachineDevice[];
  readonly kernels: readonly Kernel[];
  /** Deeper rounds may make a device faster, so there is a model for each halo depth. */
  modelAt(depth: number): Model;
}

/** Which cells go to which device. Each tile has a worker to itself. */
export interface Layout {
  readonly tileSizes: number[][];
  /** For each tile, its device's place in the machine. */
  readonly owners: readonly number[];
}

/** A plan, with the place in the machine of each of its devices. */
export interface Candidate {
  readonly plan: CompletePlan;
  readonly devices: readonly number[];
}

/** Speeds are compared at this depth, which is deep enough for a CPU's cache blocking to pay. */
export const USUAL_DEPTH = 8;

/** The share of a device's memory left for its tiles' own cells, after halos and staging. */
const ROOM_FOR_CELLS = 0.85;

/** Shares that add up to 1 and follow `weights`, except that none passes its cap while another has room. */
function cappedShares(weights: readonly number[], caps: readonly number[]): number[] {
  const shares = weights.map(() => 0);
  let [shareLeft, weightLeft] = [1, sum(weights)];
  for (const place of [...weights.keys()].sort((a, b) => caps[a] / weights[a] - caps[b] / weights[b])) {
    shares[place] = Math.min(caps[place], (shareLeft * weights[place]) / weightLeft);
    shareLeft -= shares[place];
    weightLeft -= weights[place];
  }
  return shares;
}

/** Sizes tiles in proportion to speed, as far as memory allows. In a grid, a row gets what its tiles add up to. */
export function layOut(known: Knowledge, tiles: readonly number[], owners: readonly number[]): Layout {
  const { program, devices } = known;
  const { speeds } = known.modelAt(USUAL_DEPTH);
  const bytes = product(program.shape) * bytesInSlots(program);
  const shares = cappedShares(
    owners.map((device) => 1 / speeds[device].secondsPerCell),
    owners.map(
      (device) => (ROOM_FOR_CELLS * (devices[device].memory ?? Infinity)) / devices[device].threads / bytes,
    ),
  );
  const strides = rowMajorStrides(tiles);
  const tileSizes = tiles.map((count, axis) => {
    const rows = Array<number>(count).fill(0);
    shares.forEach((share, tile) => (rows[Math.floor(tile / strides[axis]) % count] += share));
    // Rounded, so that equal devices get the same cuts whatever their order.
    return sizesInProportion(
      program.shape[axis],
      rows.map((share) => Math.ceil(1e6 * share * count - 0.5) || 1),
    );
  });
  return { tileSizes, owners };
}

export function tilesOf({ tileSizes }: Pick<Layout, 'tileSizes'>): number[] {
  return tileSizes.map(({ length }) => length);
}

export function layoutOf({ plan, devices }: Candidate): Layout {
  return { tileSizes: plan.tileSizes, owners: plan.placement.map((place) => devices[place]) };
}

/** Some of a machine's devices as they would run together: CPUs share a process's cores, less one to drive each GPU. */
export function together(all: readonly MachineDevice[], devices: readonly number[]): MachineDevice[] {
  const chosen = devices.map((device) => all[device]);
  return chosen.map((device) => {
    if (device.kind === 'gpu') return device;
    const beside = chosen.filter(({ host, rank }) => host === device.host && rank === device.rank);
    const cpus = beside.filter(({ kind }) => kind === 'cpu').length;
    return { ...device, threads: Math.max(1, Math.floor((device.threads - (beside.length - cpus)) / cpus)) };
  });
}

/** The plan that `run` would complete for some of a machine's devices. */
export function completed(
  program: Program,
  all: readonly MachineDevice[],
  devices: readonly number[],
  plan: Plan = {},
): Candidate {
  return {
    plan: completePlan(program, plan, together(all, devices), axisOrder(program.shape).at(-1)!),
    devices,
  };
}

export function candidateOf(known: Knowledge, layout: Layout, variant: Variant): Candidate {
  const { owners, tileSizes } = layout;
  const devices = [...new Set(owners)].sort((a, b) => a - b);
  const { haloDepth, schedule, transfers } = variant;
  const placement = owners.map((device) => devices.indexOf(device));
  const kernels = devices.map((device) => known.kernels[device]);
  const plan = { tileSizes, placement, haloDepth, schedule, transfers, kernels, threads: owners.length };
  return completed(known.program, known.devices, devices, plan);
}

export function varied({ plan, devices }: Candidate, change: Partial<CompletePlan>): Candidate {
  return { plan: { ...plan, ...change }, devices };
}

/** The same cuts, in proportion, on a volume of another shape. */
export function resized(candidate: Candidate, shape: readonly number[]): Candidate {
  const tileSizes = candidate.plan.tileSizes.map((sizes, axis) => sizesInProportion(shape[axis], sizes));
  return varied(candidate, { tileSizes });
}

/** Layouts one move away: two tiles change devices, or a GPU gives its tile to one that has none. */
export function* neighboursOf(known: Knowledge, layout: Layout): Generator<Layout> {
  const { owners } = layout;
  const tiles = tilesOf(layout);
  const unused = [...known.devices.keys()].filter((device) => !owners.includes(device));
  for (const [tile, owner] of owners.entries()) {
    for (let other = tile + 1; other < owners.length; other++) {
      if (owners[other] !== owner)
        yield layOut(known, tiles, owners.with(tile, owners[other]).with(other, owner));
    }
    if (owners.indexOf(owner) !== owners.lastIndexOf(owner)) continue;
    for (const device of unused) yield layOut(known, tiles, owners.with(tile, device));
  }
}
