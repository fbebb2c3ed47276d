import { roundUp } from '../packing.js';
import { usages } from './gpu.js';
import type { Queue } from './queue.js';

const MAP_FOR_WRITING = 0x2;

/**
 * Buffers in the host's memory that an upload is written into, as many as there have been uploads at once.
 * `writeBuffer` would do the same with memory that Dawn allocates again and again, and cannot read shared memory.
 */
export class UploadBuffers {
  /** Mapped, and ready to be filled. */
  private readonly free: GPUBuffer[] = [];
  private readonly filled: GPUBuffer[] = [];

  constructor(
    private readonly queue: Queue,
    private readonly capacity: number,
  ) {}

  /** Queues a copy of `from` to byte `lead` of `target`. The other bytes up to its last word become junk. */
  upload(target: GPUBuffer, lead: number, from: Uint8Array): void {
    const bytes = roundUp(lead + from.length, 4);
    const buffer = this.free.pop() ?? this.create();
    new Uint8Array(buffer.getMappedRange(0, bytes)).set(from, lead);
    buffer.unmap();
    this.queue.commands().copyBufferToBuffer(buffer, 0, target, 0, bytes);
    this.filled.push(buffer);
  }

  /** Submits the commands so far, and takes their buffers back once they are done. */
  submit(): void {
    this.queue.submit();
    for (const buffer of this.filled.splice(0)) {
      // Only a lost or closed device refuses, and its queue says so.
      buffer.mapAsync(MAP_FOR_WRITING).then(
        () => this.free.push(buffer),
        () => undefined,
      );
    }
  }

  /** It starts out mapped. */
  create(): GPUBuffer {
    const usage = usages.mapWrite | usages.copyFrom;
    return this.queue.gpu.device.createBuffer({ size: this.capacity, usage, mappedAtCreation: true });
  }
}
