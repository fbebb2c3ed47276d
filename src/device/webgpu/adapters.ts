import { findCards } from '../registry.js';
import type { GpuAdapter } from './discovery/adapter.js';

export type { GpuAdapter } from './discovery/adapter.js';
export { softGpu } from './discovery/software.js';

export async function listGpus(): Promise<{ gpus: GpuAdapter[]; notes: string[] }> {
  const { cards, notes } = await findCards();
  const gpus = cards.map(({ name, devices }) => {
    const { adapter, model, driver, busAddress, capabilities } = devices.at(-1)!;
    return {
      ...(adapter as GpuAdapter),
      name,
      model,
      driver: driver!,
      busAddress,
      memoryBytes: capabilities.memoryBytes,
    };
  });
  return { gpus, notes };
}
