/** A device too small for its tiles. They live in the host's memory, and each visits it for one compute task. */
import type { Program } from '../../stencil/program.js';
import type { Device } from '../device.js';
import { StreamedTile } from './tile.js';
import { Visits } from './visits.js';

function streamed(device: Device, program: Program, visits: Visits): Device {
  return {
    async createTile(spec) {
      await visits.ready;
      // Compiles now, and finds out now if there is no room.
      (await device.createTile({ ...spec, scratch: true })).destroy();
      return new StreamedTile(device, program, spec, visits);
    },
    forProgram: async (grid, kernel) => streamed(await device.forProgram(grid, kernel), grid, visits),
    prepareCopy: device.prepareCopy?.bind(device),
    idle: () => visits.idle(),
    close: () => device.close().finally(() => visits.close()),
  };
}

/** `device` holds `residentTiles` at a time. With two, one is loaded and stored while the other computes. */
export function streamedThrough(device: Device, program: Program, residentTiles = 1): Device {
  return streamed(device, program, new Visits(residentTiles));
}
