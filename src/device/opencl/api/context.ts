import { HaloclineError, messageOf } from '../../../system/errors.js';
import { remember } from '../../../system/memo.js';
import { ClBuffer } from './buffer.js';
import { ClBuilder } from './build.js';
import { type ClAdapter, type ClDescription, identityOf } from './description.js';
import { type ClDevice, listClDevices } from './devices.js';
import type { ClFunctions, Handle } from './functions.js';
import { ClProgram } from './program.js';
import { ClQueue } from './queue.js';
import { ClStatus } from './status.js';

const CL_CONTEXT_PLATFORM = 0x1084n;
const CL_QUEUE_PROFILING_ENABLE = 2;
const CL_MEM_READ_WRITE = 1;
const CL_MEM_USE_HOST_PTR = 8;
const CL_MEM_ALLOC_HOST_PTR = 16;

/** The device that discovery saw, known by the address and UUID that the driver gives to this very process. */
function findDevice(adapter: ClAdapter): ClDevice {
  const { name, description, ordinal } = adapter;
  const refuse = (reason: string) =>
    new HaloclineError(
      `'${name}' (${description.model}) could not be opened: ${reason}. Check its driver, or name another device.`,
    );
  let devices: ClDevice[];
  try {
    devices = listClDevices(adapter);
  } catch (error) {
    throw refuse(messageOf(error));
  }
  const device = devices
    .filter((each) => identityOf(each.description) === identityOf(description))
    .at(ordinal);
  if (device) return device;
  throw refuse(`OpenCL no longer lists it${description.busAddress ? ` at ${description.busAddress}` : ''}`);
}

/** An open OpenCL device. It loads the driver, so it belongs in a process of its own. */
export class ClContext {
  /** The device's name in a plan. */
  readonly name: string;
  readonly description: ClDescription;
  readonly status: ClStatus;
  private readonly device: ClDevice;
  private readonly cl: ClFunctions;
  private readonly handle: Handle;
  private readonly queues: ClQueue[] = [];
  private readonly programs = new Map<string, ClProgram>();

  constructor(adapter: ClAdapter) {
    this.name = adapter.name;
    const { platform, handle, description } = (this.device = findDevice(adapter));
    this.description = description;
    this.cl = platform.cl;
    this.status = new ClStatus(`'${adapter.name}' (${description.model})`, description.software);
    const properties = BigUint64Array.of(CL_CONTEXT_PLATFORM, platform.handle, 0n);
    this.handle = this.status.create('clCreateContext', (status) =>
      this.cl.clCreateContext(properties, 1, BigUint64Array.of(handle), null, null, status),
    );
  }

  /** With `profiling`, its events say when their commands ran. */
  createQueue({ profiling = false } = {}): ClQueue {
    const properties = profiling ? CL_QUEUE_PROFILING_ENABLE : 0;
    const handle = this.status.create('clCreateCommandQueue', (status) =>
      this.cl.clCreateCommandQueue(this.handle, this.device.handle, properties, status),
    );
    const queue = new ClQueue(this.cl, this.status, handle, profiling);
    this.queues.push(queue);
    return queue;
  }

  /** Drivers may find no room for it until its first use, which then counts as the loss of the device. */
  createBuffer(bytes: number): ClBuffer {
    return this.allocate(CL_MEM_READ_WRITE, bytes);
  }

  /** A buffer in pinned host memory. Map it once, and transfer to and from the mapped bytes. */
  createPinnedBuffer(bytes: number): ClBuffer {
    return this.allocate(CL_MEM_READ_WRITE | CL_MEM_ALLOC_HOST_PTR, bytes);
  }

  /** A buffer over the caller's memory, which should start on a page and must outlive it. */
  createBufferOver(host: Uint8Array): ClBuffer {
    return this.allocate(CL_MEM_READ_WRITE | CL_MEM_USE_HOST_PTR, host.length, host);
  }

  /** Blocks while the driver compiles. The same source and options give the same program. */
  build(source: string, options = ''): ClProgram {
    return remember(this.programs, `${options}\n${source}`, () => {
      const handle = new ClBuilder(this.device, this.handle, this.status).build(source, options);
      return new ClProgram(this.device, this.status, handle);
    });
  }

  /** Releases the context with its queues and programs. Buffers are for their owners to release. */
  release(): void {
    for (const owned of [...this.programs.values(), ...this.queues.splice(0)]) owned.release();
    this.programs.clear();
    this.cl.clReleaseContext(this.handle);
  }

  private allocate(flags: number, bytes: number, host?: Uint8Array): ClBuffer {
    const handle = this.status.create('clCreateBuffer', (status) =>
      this.cl.clCreateBuffer(this.handle, flags, bytes, host ?? null, status),
    );
    return new ClBuffer(this.cl, handle, bytes, host);
  }
}
