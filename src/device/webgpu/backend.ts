import { HaloclineError } from '../../system/errors.js';
import type { DeviceInfo, GpuBackend } from '../backend.js';
import { describeGpu } from '../cards/describe.js';
import { firstNamed, type GpuAdapter } from './discovery/adapter.js';
import { hardwareCards } from './discovery/hardware.js';
import { softGpu } from './discovery/software.js';

function describe(adapter: Omit<GpuAdapter, 'name'>, integrated = false): DeviceInfo {
  const { model, driver, software, busAddress, memoryBytes, env } = adapter;
  return describeGpu({
    backend: 'webgpu',
    model,
    driver,
    busAddress,
    env,
    adapter,
    f64: false,
    software,
    integrated,
    memoryBytes,
  });
}

/** WebGPU does not say where an adapter is, so Vulkan is asked, in the same process and through the same layers. */
async function proveCard({ name, model, busAddress }: GpuAdapter): Promise<void> {
  if (!busAddress) return;
  const { listVulkanDevices } = await import('./discovery/vulkan.js');
  const reached = firstNamed(listVulkanDevices().devices, model)?.busAddress;
  if (reached === busAddress) return;
  throw new HaloclineError(
    `'${name}' is the ${model} at ${busAddress}, but its worker was shown ${reached ? `the one at ${reached}` : 'no such card'}. ` +
      'If cards or drivers have changed, delete halocline/gpus from the cache folder. Otherwise use OpenCL.',
  );
}

export const webgpu: GpuBackend = {
  title: 'WebGPU',
  withoutF64: () => 'WebGPU has no f64',
  async list(system) {
    const { cards, notes } = await hardwareCards(system);
    return {
      cards: cards.map(({ adapter, ...card }) => ({
        ...card,
        device: adapter && describe(adapter, card.integrated),
      })),
      notes,
    };
  },
  software: async () => describe(await softGpu()),
  kernelRules: async () => (await import('./rules.js')).kernelRules,
  async open(program, device, kernel) {
    const adapter = { ...(device.adapter as GpuAdapter), name: device.name };
    await proveCard(adapter);
    return (await import('./device.js')).openGpuDevice(program, adapter, kernel);
  },
};
