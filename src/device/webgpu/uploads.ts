import { paddedBytes, type StagedRange } from '../packing.js';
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

  constructor(
    private readonly queue: Queue,
    private readonly capacity: number,
  ) {}

  /** Queues a copy of a range of `from` to `target`, with junk in its padding. Gives the buffer to `recycle`. */
  upload(target: GPUBuffer, range: StagedRange, from: Uint8Array): GPUBuffer {
    const bytes = paddedBytes(range);
    const buffer = this.free.pop() ?? this.create();
    new Uint8Array(buffer.getMappedRange(0, bytes)).set(from.subarray(range.start, range.end), range.lead);
    buffer.unmap();
    this.queue.commands().copyBufferToBuffer(buffer, 0, target, 0, bytes);
    return buffer;
  }

  /** Submits the commands so far, and takes the buffer back once they are done. */
  recycle(buffer: GPUBuffer): void {
    this.queue.submit();
    // Only a lost or closed device refuses, and its queue says so.
    buffer.mapAsync(MAP_FOR_WRITING).then(
      () => this.free.push(buffer),
      () => undefined,
    );
  }

  /** It starts out mapped. */
  create(): GPUBuffer {
    const usage = usages.mapWrite | usages.copyFrom;
    return this.queue.gpu.device.createBuffer({ size: this.capacity, usage, mappedAtCreation: true });
  }
}
