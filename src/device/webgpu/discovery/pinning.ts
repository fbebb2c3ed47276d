// Dawn picks a card by name, so a worker that is to open one of several like cards must be shown only that one.
import type { System } from '../../cards/system.js';
import { firstNamed, type VulkanDevice, type VulkanListing } from './adapter.js';
import { buildFilter, filterEnv } from './filter.js';

/** Switches off Mesa's device-select layer, which reorders and hides cards by the user's settings for games. */
export const PLAIN_ENV = { NODEVICE_SELECT: '1' };

/** That layer can show a process a single card, whoever made the card's driver. Before 23.0.4 it shows the wrong one. */
function mesaEnv(busAddress: string): Record<string, string> {
  return {
    DRI_PRIME: `pci-${busAddress.replace(/[:.]/g, '_')}`,
    MESA_VK_DEVICE_SELECT_FORCE_DEFAULT_DEVICE: '1',
    // The layer looks here first, so a user's setting would send every worker to one card.
    MESA_VK_DEVICE_SELECT: '',
  };
}

/** For each of `wanted`, the environment in which asking Dawn for its name gives that very card, if there is one. */
export function pinCards(
  wanted: readonly VulkanDevice[],
  { devices, loader }: VulkanListing,
  system: System,
): Promise<(Record<string, string> | undefined)[]> {
  let filter: Promise<string | undefined> | undefined;

  async function pin(device: VulkanDevice): Promise<Record<string, string> | undefined> {
    const { name, busAddress } = device;
    if (firstNamed(devices, name) === device) return PLAIN_ENV;
    if (!busAddress) return undefined;
    const folder = loader && (await (filter ??= buildFilter()));
    const ways = folder ? [{ ...PLAIN_ENV, ...filterEnv(folder, loader, busAddress) }] : [];
    for (const env of [...ways, mesaEnv(busAddress)]) {
      const { answer } = await system.survey<VulkanListing>({ kind: 'vulkan', env });
      if (firstNamed(answer?.devices ?? [], name)?.busAddress === busAddress) return env;
    }
    return undefined;
  }

  return Promise.all(wanted.map(pin));
}
