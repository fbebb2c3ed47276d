import { hostMemory } from '../../system/memory.js';
import { fieldBytes, oversizedTile, tileBytesByHost } from '../fit.js';
import { halosOf, type Setup } from '../setup.js';

/** Each try goes half as far as the one before. */
const TRIES = 3;

function halfway(from: readonly number[], to: readonly number[]): number[] {
  let [sum, cut] = [0, 0];
  return from.map((size, place) => {
    const start = cut;
    cut = Math.round((sum += (size + to[place]) / 2));
    return cut - start;
  });
}

async function fits(setup: Setup): Promise<boolean> {
  const { program, plan, devices } = setup;
  const halos = halosOf(setup);
  // Beside the volume, the host holds the old tiles and the new, and the cells on their way.
  const hosts = tileBytesByHost(halos, plan, devices);
  const share = fieldBytes(program, [...program.fields.keys()]) / hosts.length;
  const isFull = hosts.some(({ host, bytes }) => 2 * (share + bytes) > (host?.memoryBytes ?? hostMemory()));
  if (oversizedTile(halos, plan, devices) || isFull) return false;
  return plan.memory.every((cap) => cap === null) || (await import('../memory-caps.js')).capsAllow(setup, {});
}

/** Tile sizes as near to `wanted` as memory allows, if it allows any move. */
export async function affordableSizes(setup: Setup, wanted: number[][]): Promise<number[][] | undefined> {
  const present = setup.plan.tileSizes;
  for (let tries = 0, tileSizes = wanted; tries < TRIES && `${tileSizes}` !== `${present}`; tries++) {
    if (await fits({ ...setup, plan: { ...setup.plan, tileSizes } })) return tileSizes;
    tileSizes = tileSizes.map((sizes, axis) => halfway(present[axis], sizes));
  }
  return undefined;
}
