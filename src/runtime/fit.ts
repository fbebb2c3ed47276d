import type { Halos } from '../halo/halos.js';
import { checkHost } from '../plan/memory.js';
import type { CompletePlan } from '../plan/plan.js';
import type { Program } from '../stencil/program.js';
import { hostMemory } from '../system/memory.js';
import type { DeviceInfo } from './devices.js';

export { fieldBytes } from '../plan/memory.js';

export function checkHostMemory(program: Program, volumeBytes: number, tiles: number): void {
  checkHost(program, { memoryBytes: hostMemory(), isLocal: true }, volumeBytes, tiles);
}

/** Until its callers use `checkSetupFits`. */
export function checkHosts(
  halos: Halos,
  plan: CompletePlan,
  devices: readonly DeviceInfo[],
  volumeBytes: number,
): void {
  for (const [name, host] of new Map(devices.map(({ host }) => [host?.name, host]))) {
    const bytes = plan.placement.map((index, tile) => {
      const device = devices[index];
      return device.host?.name === name && (device.streams || device.capabilities.usesHostMemory)
        ? halos.bytes(tile)
        : 0;
    });
    const planned = { name, memoryBytes: host?.memoryBytes ?? hostMemory(), isLocal: !host };
    checkHost(
      halos.program,
      planned,
      host ? 0 : volumeBytes,
      bytes.reduce((a, b) => a + b),
    );
  }
}
