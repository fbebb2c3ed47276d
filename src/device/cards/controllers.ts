import { formatBusAddress } from './pci.js';

/** What is used of an entry from `systeminformation`. Memory is in MiB. */
export interface Controller {
  readonly model: string;
  readonly name?: string;
  readonly busAddress?: string;
  readonly pciBus?: string;
  readonly vram: number | null;
  readonly vramDynamic: boolean;
  readonly memoryTotal?: number;
}

/** lspci leaves out domain 0, and nvidia-smi writes the domain with eight digits in upper case. */
export function addressOf({ pciBus, busAddress }: Controller): string | undefined {
  const match = /^(?:([\da-f]+):)?([\da-f]{2}):([\da-f]{2})\.([0-7])$/i.exec(pciBus || busAddress || '');
  if (!match) return undefined;
  const [domain, bus, device, func] = match.slice(1).map((digits = '0') => parseInt(digits, 16));
  return formatBusAddress(domain, bus, device, func);
}
