import { type Limits, splitCellsOn } from '../gpu/driver.js';

/** The limits to ask an adapter for. Without asking, a device gets WebGPU's low defaults. */
export const raisedLimits = [
  'maxStorageBuffersPerShaderStage',
  'maxStorageBufferBindingSize',
  'maxBufferSize',
  'maxComputeWorkgroupsPerDimension',
  'maxComputeWorkgroupStorageSize',
  'maxComputeInvocationsPerWorkgroup',
  'maxComputeWorkgroupSizeX',
  'maxComputeWorkgroupSizeY',
] as const;

/** Dawn pads buffers, so one of exactly the largest size can fail to allocate. */
const BUFFER_SLACK = 2 ** 16;

export function limitsOf(limits: GPUSupportedLimits, software: boolean): Limits {
  return {
    bindings: limits.maxStorageBuffersPerShaderStage,
    // Shaders address words with signed 32-bit numbers, and some drivers do the same for bytes.
    bufferBytes: Math.min(limits.maxStorageBufferBindingSize, limits.maxBufferSize, 2 ** 31) - BUFFER_SLACK,
    groups: limits.maxComputeWorkgroupsPerDimension,
    splitCells: splitCellsOn(software),
    workgroupBytes: limits.maxComputeWorkgroupStorageSize,
    transferBytes: 8 * 2 ** 20,
    // Windows resets a GPU that is busy for two seconds. One that does 2e10 operations a second needs a tenth of that.
    work: software ? 2 ** 28 : 2 ** 32,
  };
}
