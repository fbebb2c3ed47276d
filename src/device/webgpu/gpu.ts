import type { GpuKernel } from '../../codegen/gpu/kernel.js';
import { printWgsl } from '../../codegen/wgsl.js';
import { HaloclineError, messageOf } from '../../system/errors.js';
import { remember } from '../../system/memo.js';
import { type Limits, noRoomFor } from '../gpu/driver.js';
import { DeviceLostError } from '../lost.js';
import { requestAdapter } from './dawn.js';
import type { GpuAdapter } from './discovery/adapter.js';
import { limitsOf, raisedLimits } from './limits.js';
import { PollThrottle } from './poll-throttle.js';

/** WebGPU's flags, which Dawn does not make global. */
export const usages = {
  mapRead: 0x1,
  mapWrite: 0x2,
  copyFrom: 0x4,
  copyTo: 0x8,
  uniform: 0x40,
  storage: 0x80,
} as const;
const COMPUTE_STAGE = 0x4;

export interface Pipeline {
  readonly compute: GPUComputePipeline;
  readonly layout: GPUBindGroupLayout;
  /** Counting the leading zero that the queue supplies. */
  readonly jobWords: number;
}

export async function requestDevice(wanted: GpuAdapter): Promise<GPUDevice> {
  const refuse = (reason: string) =>
    new HaloclineError(
      `'${wanted.name}' (${wanted.model}) could not be opened: ${reason}. Check its driver, or name another device.`,
    );
  const adapter = await requestAdapter(wanted).catch((error) => Promise.reject(refuse(messageOf(error))));
  if (!adapter) throw refuse('WebGPU found no adapter');
  const requiredLimits = Object.fromEntries(raisedLimits.map((name) => [name, adapter.limits[name]]));
  return adapter.requestDevice({ requiredLimits }).catch((error) => Promise.reject(refuse(messageOf(error))));
}

/** An open WebGPU device. WebGPU reports errors out of band, so the first is kept, and every later call throws it. */
export class Gpu {
  readonly limits: Limits;
  readonly polling = new PollThrottle();
  private failure: Error | undefined;
  private readonly pipelines = new Map<string, Promise<Pipeline>>();

  constructor(
    readonly device: GPUDevice,
    readonly adapter: GpuAdapter,
    limits: Partial<Limits> = {},
  ) {
    this.limits = { ...limitsOf(device.limits, adapter.software), ...limits };
    device.addEventListener('uncapturederror', (event) => {
      event.preventDefault();
      const { message, constructor } = (event as GPUUncapturedErrorEvent).error;
      if (constructor.name === 'GPUValidationError')
        this.fail(new Error(`WebGPU refused a command: ${message}`));
      else this.lose(constructor.name === 'GPUOutOfMemoryError' ? 'it ran out of memory.' : message);
    });
    void device.lost.then(({ message }) => this.lose(message));
  }

  fail(error: Error): Error {
    return (this.failure ??= error);
  }

  lose(reason: string): Error {
    return this.fail(
      new DeviceLostError(
        `'${this.adapter.name}' (${this.adapter.model}) was lost: ${reason.split('\n')[0]}`,
      ),
    );
  }

  check(): void {
    if (this.failure) throw this.failure;
  }

  /** A buffer for shaders, full of zeros. */
  storage(bytes: number): GPUBuffer {
    return this.device.createBuffer({ size: bytes, usage: usages.storage | usages.copyFrom | usages.copyTo });
  }

  /** Runs `create`, which makes buffers of `bytes` in all, and finds out whether there was room. */
  async allocate<T>(bytes: number, create: () => T): Promise<T> {
    this.device.pushErrorScope('out-of-memory');
    const created = create();
    if (await this.device.popErrorScope()) this.lose(noRoomFor(bytes));
    this.check();
    return created;
  }

  compile(kernel: GpuKernel): Promise<Pipeline> {
    // A software adapter divides as its CPU does, with correct rounding.
    const code = printWgsl(kernel, this.adapter.software);
    return remember(this.pipelines, code, async () => {
      const { device } = this;
      const storage = kernel.bindings.map(({ writes }): GPUBufferBindingLayout => ({
        type: writes ? 'storage' : 'read-only-storage',
      }));
      const buffers: GPUBufferBindingLayout[] = [{ type: 'uniform', hasDynamicOffset: true }, ...storage];
      const layout = device.createBindGroupLayout({
        entries: buffers.map((buffer, binding) => ({ binding, visibility: COMPUTE_STAGE, buffer })),
      });
      const module = device.createShaderModule({ code });
      this.check();
      const compute = await this.polling
        .during(
          device.createComputePipelineAsync({
            layout: device.createPipelineLayout({ bindGroupLayouts: [layout] }),
            compute: { module },
          }),
        )
        .catch((error) =>
          Promise.reject(this.fail(new Error(`WebGPU could not compile a kernel: ${messageOf(error)}`))),
        );
      return { compute, layout, jobWords: 1 + kernel.job.length };
    });
  }
}
