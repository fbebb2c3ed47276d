import { remember } from '../../system/memo.js';
import type { Dispatch } from '../gpu/driver.js';
import { OrderedQueue } from '../gpu/queue.js';
import { roundUp } from '../packing.js';
import { Watchdog } from '../watchdog.js';
import { type Gpu, type Pipeline, usages } from './gpu.js';

/** Jobs start on multiples of 256 bytes, so a submission has room for 512 dispatches. */
const JOB_ALIGNMENT = 64;
const JOB_WORDS = 512 * JOB_ALIGNMENT;

const MAX_BIND_GROUPS = 4096;

/** Gathers commands into WebGPU's submissions. */
export class Queue extends OrderedQueue {
  private readonly jobs = new Int32Array(JOB_WORDS);
  private readonly jobBuffer: GPUBuffer;
  private readonly ids = new WeakMap<object, number>();
  private readonly bindGroups = new Map<string, GPUBindGroup>();
  /** Destroying the device ends every wait on it. If even that blocks, the caller sees the whole worker freeze. */
  private readonly watchdog = new Watchdog((seconds) => {
    this.gpu.lose(`it has finished no work for ${seconds} s`);
    this.gpu.device.destroy();
  });
  private nextId = 0;
  private encoder: GPUCommandEncoder | undefined;
  private pass: GPUComputePassEncoder | undefined;
  private pipeline: Pipeline | undefined;
  private usedWords = 0;
  private work = 0;

  constructor(readonly gpu: Gpu) {
    super();
    this.jobBuffer = gpu.device.createBuffer({ size: 4 * JOB_WORDS, usage: usages.uniform | usages.copyTo });
  }

  check(): void {
    this.gpu.check();
  }

  fail(error: Error): void {
    this.gpu.fail(error);
  }

  dispatch(pipeline: Pipeline, { buffers, job, groups, work }: Dispatch<GPUBuffer>): void {
    const words = roundUp(pipeline.jobWords, JOB_ALIGNMENT);
    if (this.usedWords + words > JOB_WORDS || this.work + work > this.gpu.limits.work) this.submit();
    this.jobs[this.usedWords] = 0;
    this.jobs.set(job, this.usedWords + 1);
    const pass = (this.pass ??= this.commands().beginComputePass());
    if (this.pipeline !== pipeline) pass.setPipeline((this.pipeline = pipeline).compute);
    pass.setBindGroup(0, this.bindGroup(pipeline, buffers), [4 * this.usedWords]);
    pass.dispatchWorkgroups(groups[0], groups[1] ?? 1, groups[2] ?? 1);
    this.usedWords += words;
    this.work += work;
  }

  /** The encoder, for commands other than dispatches. */
  commands(): GPUCommandEncoder {
    this.pass?.end();
    this.pass = this.pipeline = undefined;
    return (this.encoder ??= this.gpu.device.createCommandEncoder());
  }

  /** Writes whole words after the commands so far. Dawn crashes if they are in shared memory. */
  upload(buffer: GPUBuffer, words: ArrayBufferView<ArrayBuffer>): void {
    this.submit();
    this.gpu.device.queue.writeBuffer(buffer, 0, words);
  }

  submit(): void {
    if (!this.encoder) return;
    const { queue } = this.gpu.device;
    if (this.usedWords > 0) queue.writeBuffer(this.jobBuffer, 0, this.jobs, 0, this.usedWords);
    queue.submit([this.commands().finish()]);
    this.encoder = undefined;
    this.usedWords = this.work = 0;
    const done = this.gpu.polling
      .during(queue.onSubmittedWorkDone())
      .catch((error: Error) => this.gpu.lose(error.message));
    // Software drivers compile a kernel when it first runs.
    this.watchdog.watch(this.gpu.adapter.software);
    this.track(done, () => (this.inFlight.length > 0 ? this.watchdog.hear() : this.watchdog.rest()));
  }

  /** Frees buffers once the commands so far are done with them. */
  release(buffers: readonly GPUBuffer[]): void {
    this.submit();
    this.bindGroups.clear();
    for (const buffer of buffers) buffer.destroy();
  }

  private bindGroup(pipeline: Pipeline, buffers: readonly GPUBuffer[]): GPUBindGroup {
    if (this.bindGroups.size > MAX_BIND_GROUPS) this.bindGroups.clear();
    const key = [pipeline, ...buffers].map((part) => remember(this.ids, part, () => this.nextId++)).join();
    return remember(this.bindGroups, key, () => {
      const job = { buffer: this.jobBuffer, size: 4 * roundUp(pipeline.jobWords, 4) };
      const resources = [job, ...buffers.map((buffer) => ({ buffer }))];
      return this.gpu.device.createBindGroup({
        layout: pipeline.layout,
        entries: resources.map((resource, binding) => ({ binding, resource })),
      });
    });
  }
}
