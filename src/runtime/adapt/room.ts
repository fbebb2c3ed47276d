import { affordableSizes as affordable } from '../../plan/room.js';
import { allocationOf, type Setup } from '../setup.js';

/** Tile sizes as near to `wanted` as memory allows, if it allows any move. */
export async function affordableSizes(setup: Setup, wanted: number[][]): Promise<number[][] | undefined> {
  return affordable(await allocationOf(setup), wanted);
}
