import { type Mapping, SharedMemory } from '../../system/shared-memory.js';

export const BLOCK_BYTES = 2 ** 21;
/** The host fills one block while the device takes another, and a third covers the gaps between. */
const BLOCKS_PER_VISIT = 3;

/** The blocks of host memory through which one visit's cells pass. */
export type Staging = readonly Uint8Array[];

/** Lets only so many tiles be on a device at once, in the order that they asked. */
export class Visits {
  readonly ready: Promise<void>;
  private readonly free: Staging[] = [];
  private readonly waiting: ((staging: Staging) => void)[] = [];
  private readonly mappings: Mapping[] = [];
  private all: Promise<unknown> = Promise.resolve();

  constructor(atOnce: number) {
    // A driver can pin a shared mapping.
    this.ready = SharedMemory.load().then((memory) => {
      const block = (): Uint8Array => {
        const mapping = memory?.create(BLOCK_BYTES);
        mapping?.closeName();
        if (mapping) this.mappings.push(mapping);
        return new Uint8Array(mapping?.buffer ?? new ArrayBuffer(BLOCK_BYTES));
      };
      while (this.free.length < atOnce) this.free.push(Array.from({ length: BLOCKS_PER_VISIT }, block));
    });
  }

  /** Resolves when the device has room for one more tile. */
  async enter(): Promise<Staging> {
    return this.free.pop() ?? new Promise((resolve) => this.waiting.push(resolve));
  }

  leave(staging: Staging): void {
    const next = this.waiting.shift();
    if (next) next(staging);
    else this.free.push(staging);
  }

  /** Has `idle` wait for some work, and report its failure. */
  track(work: Promise<unknown>): void {
    this.all = Promise.all([this.all, work]).then(() => undefined);
    this.all.catch(() => undefined);
  }

  async idle(): Promise<void> {
    await this.all;
  }

  /** After a failure another visit may still be using its blocks, which then stay mapped. */
  close(): void {
    const unused = new Set(this.free.splice(0).flatMap((staging) => staging.map(({ buffer }) => buffer)));
    for (const mapping of this.mappings.splice(0)) if (unused.has(mapping.buffer)) mapping.release();
  }
}
