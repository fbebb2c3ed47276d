import type { Kernel } from '../../plan/plan.js';
import { type Program, usesF64 } from '../../stencil/program.js';
import { HaloclineError } from '../../system/errors.js';
import type { Device } from '../device.js';
import { gpuDevice } from '../gpu/device.js';
import type { Driver, Limits } from '../gpu/driver.js';
import type { GpuAdapter } from './discovery/adapter.js';
import { Gpu, requestDevice } from './gpu.js';
import { Queue } from './queue.js';
import { cellBytes } from './rules.js';
import { Staging } from './staging.js';
import { WebGpuTransfers } from './transfers.js';

function driverOf(queue: Queue, staging: Staging): Driver<GPUBuffer> {
  const { gpu } = queue;
  return {
    limits: gpu.limits,
    cellBytes,
    queue,
    async compile(kernel) {
      const pipeline = await gpu.compile(kernel);
      return (dispatch) => queue.dispatch(pipeline, dispatch);
    },
    createBuffer: (bytes) => gpu.storage(bytes),
    allocate: (bytes, create) => gpu.allocate(bytes, create),
    clear: (buffer, bytes) => queue.commands().clearBuffer(buffer, 0, bytes),
    upload: (buffer, words) => queue.upload(buffer, words),
    download: (buffer, bytes, receive) => staging.download(buffer, bytes, receive),
    release: (buffers) => queue.release(buffers),
    close: async () => gpu.device.destroy(),
  };
}

/** Loads Dawn, so it belongs in a process of its own, started with `adapter.env`. */
export async function openGpuDevice(
  program: Program,
  adapter: GpuAdapter,
  kernel: Kernel,
  limits?: Partial<Limits>,
): Promise<Device> {
  if (usesF64(program)) {
    throw new HaloclineError(
      `'${adapter.name}' cannot run this stencil, since WebGPU has no f64. ` +
        `Use the card through OpenCL, make its fields 'f32', or run it on 'cpu'.`,
    );
  }
  const queue = new Queue(new Gpu(await requestDevice(adapter), adapter, limits));
  const staging = new Staging(queue);
  return gpuDevice(driverOf(queue, staging), new WebGpuTransfers(queue, staging), program, kernel);
}
