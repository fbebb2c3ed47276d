// Has Dawn print the SPIR-V that it makes of each WGSL file named, as it would hand it to a Vulkan driver.
import { readFileSync } from 'node:fs';
import { create } from 'webgpu';

// On a real card the hardware checks bounds, so Dawn adds no clamps. It crashes if its instance is collected first.
globalThis.gpu = create(['enable-dawn-features=dump_shaders,disable_workgroup_init,disable_robustness']);
const adapter = await globalThis.gpu.requestAdapter();
const { maxStorageBuffersPerShaderStage } = adapter.limits;
const device = await adapter.requestDevice({ requiredLimits: { maxStorageBuffersPerShaderStage } });
for (const path of process.argv.slice(2)) {
  const module = device.createShaderModule({ code: readFileSync(path, 'utf8') });
  await device.createComputePipelineAsync({ layout: 'auto', compute: { module } });
}
process.exit();
