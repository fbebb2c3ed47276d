import { availableParallelism, cpus, totalmem } from 'node:os';
import type { DeviceInfo } from '../../device/backend.js';
import { cpuBackends, findCards } from '../../device/registry.js';
import { cacheKey } from '../../system/cache.js';
import { readSysfsTree } from '../tree/sysfs.js';
import { nodesIn, type TreeNode } from '../tree/tree.js';

/** The tree above some GPUs, each labelled with its name and model. */
export function treeAbove(gpus: readonly DeviceInfo[]): TreeNode {
  return readSysfsTree(
    gpus.map(({ name, model, busAddress, capabilities }) => ({
      label: `${name}  ${model}`,
      address: busAddress,
      memory: capabilities.memoryBytes,
    })),
  );
}

/**
 * Changes with the processor, the memory, the GPUs, their drivers and their slots, and with whether C compiles.
 * Stored plans are found by it, so what goes into it must stay as it is.
 */
export async function hardwareKey(): Promise<string> {
  const [{ cards }, native] = await Promise.all([findCards(), cpuBackends.native.list()]);
  const gpus = cards.map(({ name, devices }) => ({ ...devices.at(-1)!, name }));
  // Link speeds are left out, since idle cards lower theirs.
  const slots = nodesIn(treeAbove(gpus)).map(({ label, address, link }) => [label, address, link?.lanes]);
  const host = [
    process.platform,
    process.arch,
    cpus()[0]?.model,
    availableParallelism(),
    Math.round(totalmem() / 2 ** 30),
  ];
  return cacheKey(JSON.stringify([host, native.devices.length > 0, gpus.map(({ driver }) => driver), slots]));
}
