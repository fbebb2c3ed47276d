import { LARGEST_CHUNK_BYTES } from '../../plan/cost/links.js';
import type { Part } from '../device.js';
import type { Cells } from '../gpu/copier.js';
import type { Download } from '../gpu/driver.js';
import type { Storage, Transfers } from '../gpu/storage.js';
import { paddedBytes, roundUp, type StagedRange, stagedRanges } from '../packing.js';
import type { Queue } from './queue.js';
import type { Staging } from './staging.js';
import { UploadBuffers } from './uploads.js';

/** A longer transfer goes in pieces, so that the host copies one while the device copies another. A halo's chunk is one. */
const MOST_BYTES_AT_ONCE = LARGEST_CHUNK_BYTES + 8;

/**
 * Moves packed parts between the host and tiles. They are packed and unpacked on the device. WebGPU cannot use memory
 * of ours, so the host copies a download out of a mapped buffer, and an upload into one.
 */
export class WebGpuTransfers implements Transfers<GPUBuffer> {
  private readonly packed: GPUBuffer;
  private hostBuffer: GPUBuffer | undefined;
  private readonly uploads: UploadBuffers;

  constructor(
    private readonly queue: Queue,
    private readonly staging: Staging,
  ) {
    this.packed = queue.gpu.storage(Math.min(queue.gpu.limits.transferBytes, MOST_BYTES_AT_ONCE));
    this.uploads = new UploadBuffers(queue, this.packed.size);
  }

  read(storage: Storage<GPUBuffer>, parts: readonly Part[], into: Uint8Array): Promise<void> {
    return this.download(async () => {
      const downloads: Download[] = [];
      for (const range of stagedRanges(parts, storage.types, this.packed.size)) {
        const { start, end, lead, pieces } = range;
        // Bytes are merged into their words.
        if (pieces.some(({ buffer }) => storage.types[buffer] === 'u8'))
          this.queue.commands().clearBuffer(this.packed, 0, paddedBytes(range));
        for (const piece of pieces) storage.copyOut(piece.buffer, piece.box, this.cellsOf(storage, piece));
        const receive = (memory: ArrayBuffer) => into.set(new Uint8Array(memory, lead, end - start), start);
        downloads.push(await this.staging.download(this.packed, paddedBytes(range), receive));
      }
      return downloads;
    });
  }

  write(storage: Storage<GPUBuffer>, parts: readonly Part[], from: Uint8Array): Promise<void> {
    return this.queue.inOrder(async () => {
      for (const range of stagedRanges(parts, storage.types, this.packed.size)) {
        await this.queue.room();
        const filled = this.uploads.upload(this.packed, range, from);
        for (const piece of range.pieces)
          storage.copyIn(piece.buffer, piece.box, this.cellsOf(storage, piece));
        this.uploads.recycle(filled);
      }
    });
  }

  async prepareCopy(bytes: number, direction: 'read' | 'write'): Promise<() => Promise<void>> {
    const { queue, packed } = this;
    const sizes = Array.from({ length: Math.ceil(bytes / packed.size) }, (_, index) =>
      roundUp(Math.min(packed.size, bytes - index * packed.size), 4),
    );
    if (direction === 'read') {
      return () =>
        this.download(async () => {
          const downloads: Download[] = [];
          for (const size of sizes)
            downloads.push(await this.staging.download(packed, size, () => undefined));
          return downloads;
        });
    }
    const source = (this.hostBuffer ??= this.createHostBuffer());
    return async () => {
      await queue.inOrder(() => {
        for (const size of sizes) queue.commands().copyBufferToBuffer(source, 0, packed, 0, size);
      });
      await queue.idle();
    };
  }

  private createHostBuffer(): GPUBuffer {
    const buffer = this.uploads.create();
    new Uint8Array(buffer.getMappedRange()).fill(1);
    buffer.unmap();
    return buffer;
  }

  /** Issues downloads in their turn, then waits for them while later work is queued. */
  private async download(issue: () => Promise<Download[]>): Promise<void> {
    const downloads = await this.queue.inOrder(issue);
    await Promise.all(downloads.map(({ arrival }) => arrival));
  }

  private cellsOf({ types }: Storage<GPUBuffer>, piece: StagedRange['pieces'][number]): Cells<GPUBuffer> {
    return { ...piece, buffer: this.packed, narrow: types[piece.buffer] === 'u8' };
  }
}
