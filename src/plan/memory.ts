/** The one count of memory: what a plan takes on each device and on each host, before anything is allocated. */
import { bytesInSlots, gridsOf, type Program } from '../stencil/program.js';
import { HaloclineError } from '../system/errors.js';
import { formatBytes, formatShape } from '../system/format.js';
import { remember } from '../system/memo.js';
import { cellsIn, product, shapeOf } from '../volume/box.js';
import { bytesPerCell } from '../volume/field-type.js';
import { tilesOfDevice } from './assignments.js';
import type { KernelRules } from './capabilities.js';
import type { PlannedDevice, PlannedHost } from './devices.js';
import { sum } from './numbers.js';
import type { CompletePlan, Kernel } from './plan.js';
import { gridsFor, halosFor } from './shapes.js';

/** A program on some devices, with the keys of a plan that say what a tile takes on each and how much each may hold. */
export interface Allocation<Keys extends keyof CompletePlan = 'tileSizes' | 'placement' | 'haloDepth'> {
  readonly program: Program;
  readonly devices: readonly PlannedDevice[];
  readonly plan: Pick<CompletePlan, 'threads' | 'kernels' | 'memory' | Keys>;
}

/** How a device holds its tiles. They all stay on it, take turns on it, or cannot run there. */
export type Residence = 'resident' | 'two at a time' | 'one at a time' | 'too large';

export function isStreamed(residence: Residence): boolean {
  return residence === 'two at a time' || residence === 'one at a time';
}

/** The rest of a card's memory is for staging buffers, its driver and a display. */
const SHARE_FOR_TILES = 0.85;

/** What `plan.memory` is when it is left out. */
export function defaultCap({
  capabilities: { memoryBytes },
}: Pick<PlannedDevice, 'capabilities'>): number | null {
  return memoryBytes ? Math.floor(SHARE_FOR_TILES * memoryBytes) : null;
}

export function fieldBytes(
  { shape, fields }: Program,
  chosen: readonly number[] = [...fields.keys()],
): number {
  return product(shape) * sum(chosen.map((field) => bytesPerCell(fields[field].type)));
}

const smallBytes = ({ smallFields }: Program): number =>
  sum(smallFields.map(({ shape, type }) => product(shape) * bytesPerCell(type)));

/** What the fields of all of a program's volumes take. */
export function volumeBytes(program: Program): number {
  const stored = (grid: Program) => [...grid.fields.keys()].filter((field) => !grid.fields[field].derived);
  return smallBytes(program) + sum(gridsOf(program).map((grid) => fieldBytes(grid, stored(grid))));
}

/** What a tile with room for `capacity` cells takes on a device, padding included. */
export function tileBytes(
  { program, devices, plan }: Allocation<never>,
  device: number,
  capacity: readonly number[],
): number {
  return devices[device].rules.tileBytes(program, plan.kernels[device], capacity);
}

/** Each worker of a device that streams needs room for at least one tile. */
function tilesAtOnce({ plan }: Allocation<never>, device: number, tiles: number): number {
  return Math.min(tiles, plan.threads[device]);
}

/** For each tile, what goes with it onto its device: its side arrays, and its share of a solver's other grids. */
function companionBytes({ program, devices, plan }: Allocation): number[] {
  const bytes = plan.placement.map(() => 0);
  if (!program.solver && program.sides.length === 0) return bytes;
  for (const { halos, parents } of gridsFor(program, plan)) {
    const grid = halos.program;
    const kernels = new Map<KernelRules, Kernel>();
    parents.forEach((parent, tile) => {
      const { rules } = devices[plan.placement[parent]];
      const kernel = remember(kernels, rules, () => rules.complete(grid, {}));
      bytes[parent] += sum(
        halos.sides(tile).map((box, side) => cellsIn(box) * bytesPerCell(grid.sides[side].type)),
      );
      if (grid !== program) bytes[parent] += rules.tileBytes(grid, kernel, shapeOf(halos.storage(tile)));
    });
  }
  return bytes;
}

/** What the buffers of all grids take for each cell of the outermost, without halos or padding. */
export function bytesPerOuterCell(program: Program): number {
  return (
    sum(gridsOf(program).map((grid) => product(grid.shape) * bytesInSlots(grid))) / product(program.shape)
  );
}

/** How a device would hold a number of `tiles` that each have room for `capacity` cells and come with `companions`. */
export function residenceOf(
  allocation: Allocation<never>,
  device: number,
  capacity: readonly number[],
  tiles: number,
  companions = product(capacity) * (bytesPerOuterCell(allocation.program) - bytesInSlots(allocation.program)),
): Residence {
  const cap = allocation.plan.memory[device] ?? Infinity;
  const { maxTileBytes = Infinity, multithreaded } = allocation.devices[device].capabilities;
  if (product(capacity) * bytesInSlots(allocation.program) > maxTileBytes) return 'too large';
  const bytes = cap === Infinity ? 0 : tileBytes(allocation, device, capacity) + companions;
  if (bytes * tiles <= cap) return 'resident';
  // A GPU can copy one tile while it computes another.
  if (!multithreaded && 2 * bytes <= cap) return 'two at a time';
  return bytes * tilesAtOnce(allocation, device, tiles) <= cap ? 'one at a time' : 'too large';
}

/** The number of a device's tiles, a shape that each fits in, and the most that goes with one. */
function tilesOn(allocation: Allocation, device: number, allCompanions = companionBytes(allocation)) {
  const tiles = tilesOfDevice(allocation.plan, device);
  const capacity = halosFor(allocation.program, allocation.plan).capacity(tiles);
  return { count: tiles.length, capacity, companions: Math.max(...tiles.map((tile) => allCompanions[tile])) };
}

export function residences(allocation: Allocation): Residence[] {
  const allCompanions = companionBytes(allocation);
  return allocation.devices.map(({ capabilities }, device) => {
    if (allocation.plan.memory[device] === null && !capabilities.maxTileBytes) return 'resident';
    const { capacity, count, companions } = tilesOn(allocation, device, allCompanions);
    return residenceOf(allocation, device, capacity, count, companions);
  });
}

/** What the largest of a device's tiles takes there, with all that goes with it. */
export function largestTileBytes(allocation: Allocation, device: number): number {
  const { capacity, companions } = tilesOn(allocation, device);
  return tileBytes(allocation, device, capacity) + companions;
}

/** Whether a device has room for the stencil's own fields in its tiles, if not for spares, padding and hidden fields. */
export function holdsOwnFields(allocation: Allocation, device: number): boolean {
  const { program, plan, devices } = allocation;
  const { capacity, count } = tilesOn(allocation, device);
  const bytes = (product(capacity) / product(program.shape)) * volumeBytes(program);
  return (
    bytes <= (devices[device].capabilities.maxTileBytes ?? Infinity) &&
    bytes * tilesAtOnce(allocation, device, count) <= (plan.memory[device] ?? Infinity)
  );
}

/** Says why a device's tiles are `'too large'`, and what would do. */
export function refuseTiles(allocation: Allocation, device: number): never {
  const { name, capabilities } = allocation.devices[device];
  const { capacity, count } = tilesOn(allocation, device);
  const tile = `tile of ${formatShape(capacity)} cells, halos included,`;
  const unpadded = product(capacity) * bytesInSlots(allocation.program);
  if (unpadded > (capabilities.maxTileBytes ?? Infinity)) {
    throw new HaloclineError(
      `A ${tile} needs ${formatBytes(unpadded)} of memory, but one on ${name} holds at most ` +
        `${formatBytes(capabilities.maxTileBytes!)}. Raise plan.tiles, or lower plan.haloDepth.`,
    );
  }
  const bytes = largestTileBytes(allocation, device);
  const atOnce = tilesAtOnce(allocation, device, count);
  throw new HaloclineError(
    `plan.memory allows ${formatBytes(allocation.plan.memory[device]!)} on ${name}, but a ${tile} ` +
      `takes ${formatBytes(bytes)}${atOnce > 1 ? ` on each of ${atOnce} threads` : ''}. ` +
      `Raise plan.memory to ${bytes * atOnce}, or use more tiles or a smaller haloDepth.`,
  );
}

/** What each device's workers take of their host's memory. Each has a copy of the fields of fewer axes. */
function bytesOnHosts(allocation: Allocation): number[] {
  const { program, plan, devices } = allocation;
  const [halos, companions] = [halosFor(program, plan), companionBytes(allocation)];
  return residences(allocation).map((residence, device) => {
    const tiles = tilesOfDevice(plan, device);
    const small = tilesAtOnce(allocation, device, tiles.length) * smallBytes(program);
    if (!isStreamed(residence) && !devices[device].capabilities.usesHostMemory) return small;
    const known = new Map<string, number>();
    const padded = (shape: number[]) =>
      remember(known, `${shape}`, () => tileBytes(allocation, device, shape));
    const bytesOf = (tile: number) =>
      isStreamed(residence) ? halos.bytes(tile) : padded(shapeOf(halos.storage(tile)));
    return small + sum(tiles.map((tile) => bytesOf(tile) + companions[tile]));
  });
}

/** What the tiles take of each host's memory. */
export function hostUsage(allocation: Allocation): { host: PlannedHost; bytes: number }[] {
  const usage = new Map<string | undefined, { host: PlannedHost; bytes: number }>();
  bytesOnHosts(allocation).forEach((bytes, device) => {
    const { host } = allocation.devices[device];
    remember(usage, host.name, () => ({ host, bytes: 0 })).bytes += bytes;
  });
  return [...usage.values()];
}

export function checkHost({ shape }: Program, host: PlannedHost, fields: number, tiles = 0): void {
  if (fields + tiles <= host.memoryBytes) return;
  const parts =
    tiles > 0
      ? ` (${formatBytes(fields)} for its fields and ${formatBytes(tiles)} for the tiles)`
      : ' for its fields alone';
  throw new HaloclineError(
    `The ${formatShape(shape)} volume is too large: it needs ${formatBytes(fields + tiles)} of memory${parts}, ` +
      `and ${host.name ? `the host ${host.name}` : 'this machine'} has ${formatBytes(host.memoryBytes)}. ` +
      `Use a smaller shape or plan.haloDepth, or spread it over ${host.name ? 'more hosts' : 'MPI ranks'}.`,
  );
}

/** Each host holds its own tiles, and the caller's holds the volume's `fields`, in bytes, as well. */
export function checkHosts(allocation: Allocation, fields: number): void {
  for (const { host, bytes } of hostUsage(allocation))
    checkHost(allocation.program, host, host.isLocal ? fields : 0, bytes);
}

/** Whether a run would be admitted, by its devices and its hosts. */
export function fitsMemory(allocation: Allocation, fields: number): boolean {
  if (residences(allocation).includes('too large')) return false;
  return (
    allocation.devices.every(({ host }) => host.memoryBytes === Infinity) ||
    hostUsage(allocation).every(({ host, bytes }) => bytes + (host.isLocal ? fields : 0) <= host.memoryBytes)
  );
}

/** How many runs of a plan could be on its devices at once, if they may use a `share` of each host's memory. */
export function copiesThatFit(allocation: Allocation, share: number): number {
  const onDevices = allocation.plan.memory.map((cap, device) => {
    const limit = Math.max(cap ?? Infinity, defaultCap(allocation.devices[device]) ?? 0);
    if (limit === Infinity) return Infinity;
    const { length: count } = tilesOfDevice(allocation.plan, device);
    return limit / Math.min(cap!, count * largestTileBytes(allocation, device));
  });
  const onHosts = hostUsage(allocation).map(({ host, bytes }) => (share * host.memoryBytes) / bytes);
  return Math.floor(Math.min(...onDevices, ...onHosts));
}
