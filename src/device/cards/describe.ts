import type { DeviceInfo } from '../backend.js';

interface GpuFacts extends Pick<
  DeviceInfo,
  'backend' | 'model' | 'driver' | 'busAddress' | 'env' | 'adapter'
> {
  readonly f64: boolean;
  readonly software: boolean;
  readonly integrated: boolean;
  readonly memoryBytes?: number;
}

/** What all GPUs have in common. Discovery gives a card its number later. */
export function describeGpu({ f64, software, integrated, memoryBytes, ...device }: GpuFacts): DeviceInfo {
  return {
    name: software ? 'soft-gpu' : 'gpu',
    threads: 1,
    ...device,
    capabilities: {
      f64,
      multithreaded: false,
      usesHostMemory: software || integrated,
      memoryBytes: software ? undefined : memoryBytes,
      worker: 'process',
      mayBeLost: true,
      software,
      integrated,
      family: `${device.backend} ${device.model} ${device.driver}`,
      costClass: 'gpu',
    },
  };
}
