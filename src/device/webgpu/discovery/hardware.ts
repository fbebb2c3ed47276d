import { addressOf } from '../../cards/controllers.js';
import { AMD, INTEL, NVIDIA } from '../../cards/pci.js';
import { mayHaveCards, type System } from '../../cards/system.js';
import type { CardIdentity } from '../../cards/visibility.js';
import { type DawnAdapter, firstNamed, type GpuAdapter, isSoftware, type VulkanListing } from './adapter.js';
import { pinCards, PLAIN_ENV } from './pinning.js';

/** A card with the way to open it, or with the reason why there is none. */
export interface FoundCard extends CardIdentity {
  readonly driver: string;
  readonly adapter?: Omit<GpuAdapter, 'name'>;
  readonly obstacle?: string;
}

export interface FoundCards {
  readonly cards: FoundCard[];
  readonly notes: string[];
}

const VENDOR_IDS: Record<string, string | undefined> = { nvidia: NVIDIA, amd: AMD, intel: INTEL };

function failureToStart(complaint: string): string {
  const remedy = /GLIBC/.test(complaint)
    ? " It needs glibc 2.34 and GCC 12's libstdc++, which RHEL and Rocky 8 and 9 lack. Use the card's OpenCL driver."
    : '';
  return `WebGPU could not start: ${complaint}.${remedy}`;
}

async function vulkanCards(system: System): Promise<FoundCards> {
  const {
    answer: listing,
    complaint,
    lacksLibrary,
  } = await system.survey<VulkanListing>({ kind: 'vulkan', env: PLAIN_ENV });
  if (!listing)
    return { cards: [], notes: lacksLibrary ? [] : [`Vulkan could not list its devices: ${complaint}.`] };
  const devices = listing.devices.filter(({ type, name }) => !isSoftware({ name, fallback: type === 'cpu' }));
  if (devices.length === 0) return { cards: [], notes: [] };
  const [dawn, envs] = await Promise.all([
    system.survey<DawnAdapter[]>({ kind: 'dawn', env: PLAIN_ENV }),
    pinCards(devices, listing, system),
  ]);

  const cards = devices.map(({ name, type, memoryBytes, ...identity }, index): FoundCard => {
    const { busAddress } = identity;
    const card = { ...identity, integrated: type === 'integrated' };
    const subject = busAddress ? `${name} at ${busAddress}` : name;
    const [accepted, env] = [dawn.answer?.find((adapter) => adapter.name === name), envs[index]];
    if (!dawn.answer) return { ...card, obstacle: failureToStart(dawn.complaint) };
    if (!accepted)
      return { ...card, obstacle: `WebGPU refused ${subject}: ${dawn.complaint}. Try a newer driver.` };
    if (!env) {
      const remedy = busAddress
        ? 'Install a C compiler, or mesa-vulkan-drivers 23.0.4 or later, whoever made the card.'
        : 'Its driver gives no PCI address.';
      return { ...card, obstacle: `WebGPU cannot tell ${subject} from another card of that name. ${remedy}` };
    }
    const { driver } = accepted;
    return {
      ...card,
      adapter: { model: name, driver, software: false, busAddress, memoryBytes, env, dawnName: name },
    };
  });
  return { cards, notes: [] };
}

/** On macOS and Windows a card can only be picked by name, and its size comes from the operating system. */
async function namedCards(system: System): Promise<FoundCards> {
  const [{ answer: adapters, complaint }, controllers] = await Promise.all([
    system.survey<DawnAdapter[]>({ kind: 'dawn' }),
    system.controllers().catch(() => []),
  ]);
  if (!adapters) return { cards: [], notes: [failureToStart(complaint)] };
  const cards = adapters
    .filter((adapter) => !isSoftware(adapter))
    .map((adapter): FoundCard => {
      const { name, vendor, driver } = adapter;
      const named = controllers.filter((controller) => [controller.name, controller.model].includes(name));
      const controller = named.at(0);
      const card = {
        vendorId: VENDOR_IDS[vendor] ?? vendor,
        busAddress: named.length === 1 ? addressOf(named[0]) : undefined,
        integrated: controller?.vramDynamic ?? false,
        driver: 'Dawn',
      };
      const first = firstNamed(adapters, name)!;
      if (first !== adapter) {
        const reason =
          first.name === name ? 'an earlier card has its name' : `asking for it gives ${first.name}`;
        const obstacle = `${name} is not used, since WebGPU picks a card by name and ${reason}. Such cards can be told apart only on Linux.`;
        return { ...card, obstacle };
      }
      const mebibytes = controller?.memoryTotal || (card.integrated ? 0 : controller?.vram);
      const memoryBytes = mebibytes ? mebibytes * 2 ** 20 : undefined;
      return {
        ...card,
        adapter: { model: name, driver, software: false, memoryBytes, env: {}, dawnName: name },
      };
    });
  return { cards, notes: [] };
}

/** Every card that WebGPU's drivers show, whether or not the job may use it. */
export async function hardwareCards(system: System): Promise<FoundCards> {
  if (system.platform !== 'linux') return namedCards(system);
  const { VK_ICD_FILENAMES, VK_DRIVER_FILES, VK_ADD_DRIVER_FILES } = process.env;
  const hasChosenDriver = Boolean(VK_ICD_FILENAMES || VK_DRIVER_FILES || VK_ADD_DRIVER_FILES);
  return mayHaveCards(system) || hasChosenDriver ? vulkanCards(system) : { cards: [], notes: [] };
}
