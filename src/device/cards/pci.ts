import { accessSync, constants } from 'node:fs';
import { join } from 'node:path';
import { attempt, namesIn, textIn } from './files.js';

/** A PCI device that might compute. */
export interface PciCard {
  readonly busAddress: string;
  /** Four hex digits each. */
  readonly vendorId: string;
  readonly deviceId: string;
}

export const [NVIDIA, AMD, INTEL] = ['10de', '1002', '8086'];

/** Vendors, or single devices, that only draw a server's or a virtual machine's console. */
const CONSOLES = [
  ...['1a03', '102b', '19e5', '18ca', '126f', '1002:515e'], // ASPEED, Matrox, Huawei, XGI, Silicon Motion, ES1000
  ...['1234', '1013', '1b36', '15ad', '80ee', '1d0f', '1414:5353'], // QEMU, Cirrus, QXL, VMware, VirtualBox, EC2, Hyper-V
];

export function isManagementConsole(vendorId: string, deviceId: string): boolean {
  return CONSOLES.includes(vendorId) || CONSOLES.includes(`${vendorId}:${deviceId}`);
}

/** In full, as sysfs writes it: `0000:21:00.0`. */
export function formatBusAddress(domain: number, bus: number, device: number, func: number): string {
  const hex = (value: number, digits: number) => value.toString(16).padStart(digits, '0');
  return `${hex(domain, 4)}:${hex(bus, 2)}:${hex(device, 2)}.${func}`;
}

/** Addresses are hex, and a domain may have more than four digits. Cards without one come last. */
export function byAddress(a: { busAddress?: string }, b: { busAddress?: string }): number {
  const [first, second] = [a, b].map(({ busAddress }) => busAddress?.padStart(16, '0') ?? 'z');
  return first < second ? -1 : Number(first > second);
}

/** Display controllers, and AMD's newer Instinct cards, whose class is "processing accelerator". */
export function pciCards(root: string): PciCard[] {
  const devices = join(root, 'sys/bus/pci/devices');
  const hex = (busAddress: string, file: string) =>
    textIn(join(devices, busAddress, file)).replace(/^0x/, '');
  const isCard = (busAddress: string): boolean => {
    const pciClass = hex(busAddress, 'class');
    return pciClass.startsWith('03') || (pciClass.startsWith('12') && hex(busAddress, 'vendor') === AMD);
  };
  return namesIn(devices)
    .filter(isCard)
    .map((busAddress) => ({
      busAddress,
      vendorId: hex(busAddress, 'vendor'),
      deviceId: hex(busAddress, 'device'),
    }))
    .filter(({ vendorId, deviceId }) => !isManagementConsole(vendorId, deviceId));
}

/**
 * The device files through which drivers reach GPUs. They reveal the GPUs that PCI does not: those under WSL
 * (`dxg`), on a system-on-chip, or in a container without sysfs. Consoles on servers have no render node.
 */
export function gpuNodes(root: string): string[] {
  const matching = (folder: string, pattern: RegExp) =>
    namesIn(join(root, folder))
      .filter((name) => pattern.test(name))
      .map((name) => join(root, folder, name));
  return [
    ...matching('dev', /^(dxg|kfd|nvidia\d+|nvgpu|nvhost-gpu|mali\d+)$/),
    ...matching('dev/dri', /^renderD\d+$/),
  ];
}

/** A batch scheduler grants each job its own cards by denying it the others' device files. */
export function mayOpen(node: string): boolean {
  return attempt(() => (accessSync(node, constants.R_OK | constants.W_OK), true), false);
}
