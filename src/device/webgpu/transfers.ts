import type { Part } from '../device.js';
import type { Cells } from '../gpu/copier.js';
import type { Download } from '../gpu/driver.js';
import type { Storage, Transfers } from '../gpu/storage.js';
import { roundUp, type StagedRange, stagedRanges } from '../packing.js';
import { usages } from './gpu.js';
import type { Queue } from './queue.js';
import type { Staging } from './staging.js';

/** Dawn allocates afresh for every write that is larger than this. */
const MOST_BYTES_AT_ONCE = 4 * 2 ** 20;
const MAP_WRITE_USAGE = 0x2;

const paddedBytes = ({ start, end, lead }: StagedRange): number => roundUp(lead + end - start, 4);

/**
 * Moves packed parts between the host and tiles. They are packed and unpacked on the device. WebGPU cannot use memory
 * of ours, so the host copies a download out of its mapped buffer, and Dawn copies an upload into one.
 */
export class WebGpuTransfers implements Transfers<GPUBuffer> {
  private readonly packed: GPUBuffer;
  private hostBuffer: GPUBuffer | undefined;
  private padded = new Uint8Array(0);

  constructor(
    private readonly queue: Queue,
    private readonly staging: Staging,
  ) {
    this.packed = queue.gpu.storage(Math.min(queue.gpu.limits.transferBytes, MOST_BYTES_AT_ONCE));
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
        this.queue.upload(this.packed, this.wordsOf(range, from));
        for (const piece of range.pieces)
          storage.copyIn(piece.buffer, piece.box, this.cellsOf(storage, piece));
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

  /** A buffer that the host can map for writing is in the host's memory. */
  private createHostBuffer(): GPUBuffer {
    const usage = MAP_WRITE_USAGE | usages.copyFrom;
    const buffer = this.queue.gpu.device.createBuffer({
      size: this.packed.size,
      usage,
      mappedAtCreation: true,
    });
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

  /** Dawn takes only whole words, and none from a `SharedArrayBuffer`. A link's memory has room past its payload. */
  private wordsOf(range: StagedRange, from: Uint8Array): Uint8Array<ArrayBuffer> {
    const { buffer } = from;
    const [first, bytes] = [from.byteOffset + range.start - range.lead, paddedBytes(range)];
    if (!(buffer instanceof SharedArrayBuffer) && first + bytes <= buffer.byteLength)
      return new Uint8Array(buffer, first, bytes);
    if (this.padded.length < bytes) this.padded = new Uint8Array(bytes);
    this.padded.set(from.subarray(range.start, range.end), range.lead);
    return this.padded.subarray(0, bytes);
  }
}
