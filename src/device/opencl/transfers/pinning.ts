import { Mapping } from '../../../system/shared-memory.js';
import type { ClContext } from '../api/context.js';
import type { ClQueue } from '../api/queue.js';

/**
 * Has the driver pin the memory that halos travel in, so that the card copies straight to and from it. OpenCL has no
 * call for that. What drivers recognise is memory that lies in a mapped buffer, which must then be left unused.
 */
export class PinnedMemory {
  private readonly unpinners = new Map<Mapping, () => void>();
  /** It has nothing else to do, so waiting on it is quick. */
  private queue: ClQueue | undefined;

  constructor(private readonly context: ClContext) {}

  /** Pinning is slow, so only shared mappings are pinned, which come back round after round. */
  pin({ buffer: memory }: Uint8Array): void {
    const mapping = Mapping.of(memory);
    if (!mapping || this.unpinners.has(mapping)) return;
    const queue = (this.queue ??= this.context.createQueue());
    const buffer = this.context.createBufferOver(new Uint8Array(memory));
    const { bytes, event } = queue.map(buffer, 'both');
    event.wait();
    this.unpinners.set(mapping, () => {
      this.unpinners.delete(mapping);
      try {
        queue.unmap(buffer, bytes).wait();
      } catch {
        // The device is lost, and has said so.
      }
      buffer.release();
    });
    mapping.beforeUnmapping(() => this.unpinners.get(mapping)?.());
  }

  release(): void {
    for (const unpin of this.unpinners.values()) unpin();
  }
}
