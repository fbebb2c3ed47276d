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
    const { context } = this;
    const queue = (this.queue ??= context.createQueue());
    // A driver may refuse, as when the memory is larger than its largest buffer. Transfers are then only slower.
    const buffer = context.status.attempt(() => context.createBufferOver(new Uint8Array(memory)));
    const mapped =
      buffer &&
      context.status.attempt(() => {
        const { bytes, event } = queue.map(buffer, 'both');
        event.wait();
        return bytes;
      });
    this.unpinners.set(mapping, () => {
      this.unpinners.delete(mapping);
      if (mapped) context.status.attempt(() => queue.unmap(buffer, mapped).wait());
      buffer?.release();
    });
    mapping.beforeUnmapping(() => this.unpinners.get(mapping)?.());
  }

  release(): void {
    for (const unpin of this.unpinners.values()) unpin();
  }
}
