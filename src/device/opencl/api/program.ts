import { ClBuffer } from './buffer.js';
import type { ClDevice } from './devices.js';
import { cString, type Handle } from './functions.js';
import type { ClStatus } from './status.js';

/** A buffer, or the bytes of a scalar or structure, such as `Int32Array.of(7)`. */
export type ClArgument = ClBuffer | ArrayBufferView;

export class ClKernel {
  /** The buffer that each argument was last set to. Handles are reused after a release, but these objects are not. */
  private readonly buffers: (ClBuffer | undefined)[] = [];

  constructor(
    private readonly device: ClDevice,
    private readonly status: ClStatus,
    readonly handle: Handle,
  ) {}

  /** An argument keeps its value until it is set again. */
  setArgument(index: number, value: ClArgument): void {
    if (value === this.buffers[index]) return;
    const bytes = value instanceof ClBuffer ? value.argument : value;
    this.status.check(
      this.device.platform.cl.clSetKernelArg(this.handle, index, bytes.byteLength, bytes),
      'clSetKernelArg',
    );
    this.buffers[index] = value instanceof ClBuffer ? value : undefined;
  }

  setArguments(values: readonly ClArgument[]): this {
    for (const [index, value] of values.entries()) this.setArgument(index, value);
    return this;
  }

  release(): void {
    this.device.platform.cl.clReleaseKernel(this.handle);
  }
}

/** Built code. Its context releases it. */
export class ClProgram {
  private readonly kernels: ClKernel[] = [];

  constructor(
    private readonly device: ClDevice,
    private readonly status: ClStatus,
    private readonly handle: Handle,
  ) {}

  /** A new kernel object, with arguments of its own. It lasts as long as the program. */
  createKernel(name: string): ClKernel {
    const handle = this.status.create('clCreateKernel', (status) =>
      this.device.platform.cl.clCreateKernel(this.handle, cString(name), status),
    );
    const kernel = new ClKernel(this.device, this.status, handle);
    this.kernels.push(kernel);
    return kernel;
  }

  release(): void {
    for (const kernel of this.kernels.splice(0)) kernel.release();
    this.device.platform.cl.clReleaseProgram(this.handle);
  }
}
