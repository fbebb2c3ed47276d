import type { DeviceInfo, GpuBackend, ListedCard } from '../backend.js';
import { describeGpu } from '../cards/describe.js';
import { type FoundAdapter, hardwareAdapters, obstacleOf, softwareAdapter } from './discovery/adapters.js';

/** Platforms that drive other makers' cards. They number them in their own way, and the maker's own is preferred. */
const THIRD_PARTY = /rusticl|clover|portable computing|clvk|openclon12/i;

function describe(adapter: FoundAdapter): DeviceInfo {
  const { model, driver, busAddress, f64, software, integrated, memoryBytes } = adapter.description;
  return describeGpu({
    backend: 'opencl',
    model,
    driver,
    busAddress,
    adapter,
    f64,
    software,
    integrated,
    memoryBytes,
  });
}

function listing(adapter: FoundAdapter, vendorIndex?: number): ListedCard {
  const { vendorId, busAddress, uuid, integrated, platform } = adapter.description;
  const obstacle = obstacleOf(adapter.description);
  const card = {
    vendorId,
    busAddress,
    uuid,
    integrated,
    vendorIndex,
    partition: adapter.partition,
    driver: `OpenCL ${platform}`,
  };
  return obstacle ? { ...card, obstacle } : { ...card, device: describe(adapter) };
}

export const opencl: GpuBackend = {
  title: 'OpenCL',
  withoutF64: (model) => `the OpenCL driver of ${model} has no f64`,
  async list(system) {
    const { adapters, notes } = await hardwareAdapters(system);
    const others = adapters.filter(({ description }) => THIRD_PARTY.test(description.platform));
    const own = adapters.filter((adapter) => !others.includes(adapter));
    return { cards: [...own.map(listing), ...others.map((adapter) => listing(adapter))], notes };
  },
  software: async (system) => describe(await softwareAdapter(system)),
  kernelRules: async () => (await import('./rules.js')).kernelRules,
  async open(program, { name, adapter }, kernel) {
    const [{ ClContext }, { openOpenClDevice }] = await Promise.all([
      import('./api/context.js'),
      import('./device.js'),
    ]);
    return openOpenClDevice(program, new ClContext({ ...(adapter as FoundAdapter), name }), kernel);
  },
};
