import { hostname } from 'node:os';
import type { Halos } from '../halo/halos.js';
import type { CompletePlan } from '../plan/plan.js';
import type { Program } from '../stencil/program.js';
import { HaloclineError } from '../system/errors.js';
import { formatBytes, formatShape } from '../system/format.js';
import { hostMemory } from '../system/memory.js';
import { cellsIn, product, shapeOf } from '../volume/box.js';
import { bytesPerCell } from '../volume/field-type.js';
import type { DeviceInfo, Host } from './devices.js';

/** Whether a run fits in memory, judged before anything is allocated. */

/** WebAssembly addresses 4 GiB, some of which goes on padding. Native tiles keep to the same, within typed arrays' reach. */
export const MAX_CPU_TILE_BYTES = 3 * 2 ** 30;

/** The error for a tile that is more than its device can address, if there is one. */
export function oversizedTile(
  halos: Halos,
  plan: CompletePlan,
  devices: readonly DeviceInfo[],
): HaloclineError | undefined {
  const limitOf = (tile: number): number =>
    devices[plan.placement[tile]].kind === 'cpu' ? MAX_CPU_TILE_BYTES : Infinity;
  const tile = plan.placement.findIndex((_, each) => halos.bytes(each) > limitOf(each));
  if (tile < 0) return undefined;
  return new HaloclineError(
    `A tile of ${formatShape(shapeOf(halos.storage(tile)))} cells, halos included, needs ${formatBytes(halos.bytes(tile))} of memory, ` +
      `but one on ${devices[plan.placement[tile]].name} holds at most ${formatBytes(limitOf(tile))}. Raise plan.tiles, or lower plan.haloDepth.`,
  );
}

export function fieldBytes({ shape, fields }: Program, chosen: readonly number[]): number {
  return product(shape) * chosen.reduce((sum, field) => sum + bytesPerCell(fields[field].type), 0);
}

/** Bytes of the host's memory that a tile takes. A software GPU keeps a word for every cell, as a real one does. */
function bytesOnHost(halos: Halos, tile: number, device: DeviceInfo): number {
  if (device.streams || device.kind === 'cpu') return halos.bytes(tile);
  return device.adapter.software ? 4 * halos.program.slots.length * cellsIn(halos.storage(tile)) : 0;
}

export function checkHostMemory(
  { shape }: Program,
  volumeBytes: number,
  tileBytes: number,
  host?: Host,
): void {
  const memory = host?.memoryBytes ?? hostMemory();
  if (volumeBytes + tileBytes <= memory) return;
  const parts =
    tileBytes > 0
      ? ` (${formatBytes(volumeBytes)} for its fields and ${formatBytes(tileBytes)} for the tiles)`
      : ' for its fields alone';
  throw new HaloclineError(
    `The ${formatShape(shape)} volume is too large: it needs ${formatBytes(volumeBytes + tileBytes)} of memory${parts}, ` +
      `and ${host ? `the host ${host.name}` : 'this machine'} has ${formatBytes(memory)}. ` +
      `Use a smaller shape or plan.haloDepth, or spread it over ${host ? 'more hosts' : 'MPI ranks'}.`,
  );
}

/** For each host, what its own devices' tiles take. Without MPI there is one, with no `host`. */
export function tileBytesByHost(
  halos: Halos,
  plan: CompletePlan,
  devices: readonly DeviceInfo[],
): { host?: Host; bytes: number }[] {
  return [...new Map(devices.map(({ host }) => [host?.name, host]))].map(([name, host]) => {
    const tiles = [...plan.placement.keys()].filter(
      (tile) => devices[plan.placement[tile]].host?.name === name,
    );
    return {
      host,
      bytes: tiles.reduce((sum, tile) => sum + bytesOnHost(halos, tile, devices[plan.placement[tile]]), 0),
    };
  });
}

/** Each host holds its own tiles, and this one the volume as well. */
export function checkHosts(
  halos: Halos,
  plan: CompletePlan,
  devices: readonly DeviceInfo[],
  volumeBytes: number,
): void {
  for (const { host, bytes } of tileBytesByHost(halos, plan, devices))
    checkHostMemory(halos.program, !host || host.name === hostname() ? volumeBytes : 0, bytes, host);
}
