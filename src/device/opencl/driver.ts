import type { GpuKernel } from '../../codegen/gpu/kernel.js';
import { entryPointOf, hasJobInBuffer, printOpenClC } from '../../codegen/opencl-c.js';
import { HaloclineError } from '../../system/errors.js';
import { remember } from '../../system/memo.js';
import { product } from '../../volume/box.js';
import { bytesPerCell } from '../../volume/field-type.js';
import { type Dispatcher, type Download, type Driver, type Limits, noRoomFor } from '../gpu/driver.js';
import type { ClBuffer } from './api/buffer.js';
import type { ClContext } from './api/context.js';
import type { ClDescription } from './api/description.js';
import type { ClEvent } from './api/event.js';
import type { ClProgram } from './api/program.js';
import type { ComputeQueue } from './queue.js';

const ZERO_WORD = new Int32Array(new ArrayBuffer(4));

function buildOptions({ roundsDivideAndSqrt, platform }: ClDescription): string[] {
  return [
    '-w',
    ...(roundsDivideAndSqrt ? ['-cl-fp32-correctly-rounded-divide-sqrt'] : []),
    // This debugger cannot interpret all that its own optimiser emits.
    ...(platform === 'Oclgrind' ? ['-cl-opt-disable'] : []),
    // As the CPU devices do there.
    ...(process.arch === 'x64' ? ['-cl-denorms-are-zero'] : []),
  ];
}

export class OpenClDriver implements Driver<ClBuffer> {
  readonly cellBytes = bytesPerCell;
  readonly limits: Limits;
  private readonly context: ClContext;
  private readonly buffers = new Set<ClBuffer>();
  private readonly compiled = new Map<string, Promise<Dispatcher<ClBuffer>>>();
  private lastFill: ClEvent | undefined;
  private batch: { kernels: GpuKernel[]; program: Promise<ClProgram> } | undefined;

  constructor(readonly queue: ComputeQueue) {
    this.context = queue.context;
    this.limits = queue.limits;
  }

  /** Kernels that are asked for at once are built as one program, since starting the compiler takes most of the time. */
  compile(kernel: GpuKernel): Promise<Dispatcher<ClBuffer>> {
    return remember(this.compiled, this.print([kernel]), async () => {
      const batch = (this.batch ??= {
        kernels: [],
        program: Promise.resolve().then(() => this.buildBatch()),
      });
      const index = batch.kernels.push(kernel) - 1;
      return this.dispatcherOf(kernel, await batch.program, index);
    });
  }

  createBuffer(bytes: number, scratch = false): ClBuffer {
    const buffer = this.context.createBuffer(bytes);
    this.buffers.add(buffer);
    if (!scratch) this.clear(buffer, bytes);
    return buffer;
  }

  /** A driver may not look for room until a buffer is first used. Transfers on other queues must follow its zeroing too. */
  async allocate<T>(bytes: number, create: () => T): Promise<T> {
    const held = [...this.buffers].reduce((sum, buffer) => sum + buffer.bytes, 0);
    if (held + bytes > this.context.description.memoryBytes) throw this.context.status.lose(noRoomFor(bytes));
    const before = this.lastFill;
    const created = create();
    if (this.lastFill !== before) await this.lastFill!.done();
    return created;
  }

  clear(buffer: ClBuffer, bytes: number): void {
    this.lastFill = this.queue.commands.fill(buffer, ZERO_WORD, 0, bytes);
  }

  upload(buffer: ClBuffer, words: ArrayBufferView<ArrayBuffer>): void {
    this.queue.commands.write(buffer, 0, words);
  }

  async download(buffer: ClBuffer, bytes: number, receive: (memory: ArrayBuffer) => void): Promise<Download> {
    const memory = new ArrayBuffer(bytes);
    const read = this.queue.commands.read(buffer, 0, new Uint8Array(memory));
    const arrival = read.done().then(() => receive(memory));
    arrival.catch((error: Error) => this.queue.fail(error));
    return { arrival };
  }

  release(buffers: readonly ClBuffer[]): void {
    for (const buffer of buffers) if (this.buffers.delete(buffer)) buffer.release();
  }

  async close(): Promise<void> {
    this.release([...this.buffers]);
    this.context.release();
  }

  private print(kernels: readonly GpuKernel[]): string {
    return printOpenClC(kernels, this.context.description.roundsDivideAndSqrt);
  }

  private buildBatch(): ClProgram {
    const { kernels } = this.batch!;
    this.batch = undefined;
    return this.context.build(this.print(kernels), buildOptions(this.context.description).join(' '));
  }

  private dispatcherOf(kernel: GpuKernel, program: ClProgram, index: number): Dispatcher<ClBuffer> {
    const { name, description } = this.context;
    const { workgroup } = kernel;
    const { maxWorkgroupSize, maxWorkgroup } = description;
    if (
      product(workgroup) > maxWorkgroupSize ||
      workgroup.some((lanes, along) => lanes > maxWorkgroup[along])
    ) {
      throw new HaloclineError(
        `'${name}' (${description.model}) cannot run a workgroup of [${workgroup}]: it takes up to [${maxWorkgroup}], ` +
          `and ${maxWorkgroupSize} invocations in all. Set a smaller plan.kernels.workgroup, or name another device.`,
      );
    }
    const built = program.createKernel(entryPointOf(kernel, index));
    const jobBuffer = hasJobInBuffer(kernel) ? this.createBuffer(4 * kernel.job.length, true) : undefined;
    const words = new Int32Array(kernel.job.length);
    return ({ buffers, job, groups, work }) => {
      // An argument is copied at once, and an upload only later.
      if (jobBuffer) this.upload(jobBuffer, Int32Array.from(job));
      else words.set(job);
      built.setArguments([jobBuffer ?? words, ...buffers]);
      this.queue.launch(built, groups, workgroup, work);
    };
  }
}
