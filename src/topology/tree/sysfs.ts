import { readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { type PciFunction, type PciGpu, treeOfGpus } from './pci.js';
import { pcieLink, type TreeNode } from './tree.js';

const PCI_ADDRESS = /^[0-9a-f]{4,}:[0-9a-f]{2}:[0-9a-f]{2}\.[0-7]$/;

function readAttribute(folder: string, attribute: string): string | undefined {
  try {
    return readFileSync(join(folder, attribute), 'latin1').trim();
  } catch {
    return undefined;
  }
}

/** The number that an attribute starts with: `8.0 GT/s PCIe`, `8 GT/s`, `16`, but not `Unknown` or `-1`. */
function readNumber(folder: string, attribute: string): number | undefined {
  const value = parseFloat(readAttribute(folder, attribute) ?? '');
  return value >= 0 ? value : undefined;
}

function readFunction(folder: string): PciFunction {
  // A function with no link of its own reports a width of 0, or all ones.
  const [lanes, maxLanes] = ['current_link_width', 'max_link_width']
    .map((attribute) => readNumber(folder, attribute))
    .map((width) => (width && width <= 32 ? width : undefined));
  const gigatransfers = readNumber(folder, 'current_link_speed');
  const link = gigatransfers && lanes ? pcieLink(gigatransfers, lanes) : { gigatransfers, lanes };
  return { address: basename(folder), link: { ...link, maxLanes } };
}

function locate(address: string, sysfs: string): Pick<PciGpu, 'path' | 'numaNode' | 'vendor'> {
  try {
    const own = realpathSync(join(sysfs, 'bus/pci/devices', address));
    const path = [readFunction(own)];
    for (let folder = dirname(own); PCI_ADDRESS.test(basename(folder)); folder = dirname(folder)) {
      path.unshift(readFunction(folder));
    }
    return { path, numaNode: readNumber(own, 'numa_node'), vendor: readAttribute(own, 'vendor')?.slice(2) };
  } catch {
    return { path: [{ address }] };
  }
}

/**
 * The tree above some GPUs, from Linux's sysfs, where a device's real path lists its bridges.
 * A GPU that it says nothing of hangs directly from the host.
 */
export function readSysfsTree(
  gpus: readonly { label: string; address?: string; memory?: number }[],
  sysfs = '/sys',
): TreeNode {
  return treeOfGpus(
    'this machine',
    gpus.map(({ label, address = '', memory }) => ({
      label,
      memory,
      ...(PCI_ADDRESS.test(address) ? locate(address, sysfs) : { path: [{ address }] }),
    })),
  );
}
