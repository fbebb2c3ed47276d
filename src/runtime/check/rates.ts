/** The speeds that `halocline check` reports. Halos are one step deep, so every step goes through memory. */
import type { DeviceInfo } from '../../device/backend.js';
import { roundsFor } from '../../halo/rounds.js';
import { type Stencil, stencil } from '../../stencil/stencil.js';
import { hostMemory } from '../../system/memory.js';
import { volume } from '../../volume/volume.js';
import { onDevices } from './trial.js';

const LEAST_TIMED_SECONDS = 0.05;
/** The largest cube is far beyond any cache. A slow device gets a smaller one. */
const SIDES = [64, 128, 256, 384];
const LONGEST_STEP_SECONDS = 0.1;
/** A cube may take this share of a device's memory. */
const MEMORY_SHARE = 1 / 16;
/** A step reads and writes one f32 for each cell. */
const BYTES_PER_CELL = 8;
const SWAPPED_CELLS = 2 ** 20;

/** The time and the bytes swapped for one step, from the first burst that is long enough after a warm-up. */
function timeStep(subject: Stencil, devices: readonly DeviceInfo[]) {
  return onDevices(subject, devices, { haloDepth: 1, schedule: 'bulk' }, async (group) => {
    const burst = (steps: number) => group.burst({ rounds: roundsFor(steps, 1, 'fields'), params: [] });
    await burst(2);
    for (let steps = 2; ; steps *= 4) {
      const { seconds, bytesSent } = await burst(steps);
      if (seconds >= LEAST_TIMED_SECONDS) return { seconds: seconds / steps, bytes: bytesSent / steps };
    }
  });
}

const cube = (side: number) => volume({ shape: [side, side, side], fields: { u: 'f32' }, boundary: 'edge' });

const copying = (side: number) => stencil(cube(side)).apply(({ u }) => ({ u: u(0, 0, 0) + 1 }));

const heating = (side: number) =>
  stencil(cube(side)).apply(({ u }) => ({
    u:
      0.4 * u(0, 0, 0) +
      0.1 * (u(-1, 0, 0) + u(1, 0, 0) + u(0, -1, 0) + u(0, 1, 0) + u(0, 0, -1) + u(0, 0, 1)),
  }));

export interface MemoryRates {
  /** The length of the cube that was timed. */
  readonly side: number;
  /** Bytes a second through memory, when only adding 1 to each cell. */
  readonly bandwidth: number;
  /** The share of that which a 7-point stencil reaches. */
  readonly bandwidthShare: number;
}

export async function memoryRates(device: DeviceInfo): Promise<MemoryRates> {
  const memory = MEMORY_SHARE * (device.capabilities.memoryBytes ?? hostMemory());
  let [side, heat] = [0, 0];
  for (let next: number | undefined = SIDES[0]; next;) {
    [side, heat] = [next, (await timeStep(heating(next), [device])).seconds];
    const fits = (larger: number) =>
      heat * (larger / side) ** 3 <= LONGEST_STEP_SECONDS && BYTES_PER_CELL * larger ** 3 <= memory;
    next = SIDES.findLast((larger) => larger > side && fits(larger));
  }
  const { seconds: copy } = await timeStep(copying(side), [device]);
  return { side, bandwidth: (BYTES_PER_CELL * side ** 3) / copy, bandwidthShare: copy / heat };
}

/** Bytes a second in each direction, when each device has one long row and swaps the whole of it at every step. */
export async function swapRate(pair: readonly DeviceInfo[]): Promise<number> {
  const rows = volume({ shape: [2, SWAPPED_CELLS], fields: { u: 'f32' }, boundary: 'edge' });
  const { seconds, bytes } = await timeStep(
    stencil(rows).apply(({ u }) => ({ u: u(-1, 0) + u(1, 0) })),
    pair,
  );
  return bytes / 2 / seconds;
}
