import type { ClBuffer } from '../api/buffer.js';
import type { ClContext } from '../api/context.js';
import type { ClEvent } from '../api/event.js';

const LEAST_BYTES = 4096;

/** One turn at a staging buffer. */
export interface Lease {
  readonly buffer: ClBuffer;
  /** The end of the turn before, which this one's commands must wait for. It resolves once that has been queued. */
  readonly previous: Promise<ClEvent | undefined>;
  /** Gives the last command that uses the buffer. */
  end(this: void, event: ClEvent): void;
}

interface Entry {
  readonly buffer: ClBuffer;
  lastUse: Promise<ClEvent | undefined>;
  isFree(): boolean;
}

/** Device memory in which parts wait, packed. It grows with the bytes under way at once, up to about `mostBytes`. */
export class StagingBuffers {
  /** The one that was taken longest ago comes first. */
  private readonly entries: Entry[] = [];
  private bytes = 0;

  constructor(
    private readonly context: ClContext,
    private readonly mostBytes: number,
  ) {}

  take(bytes: number): Lease {
    const entry = this.choose(Math.max(LEAST_BYTES, 2 ** Math.ceil(Math.log2(bytes))));
    const previous = entry.lastUse;
    let last: ClEvent | undefined;
    let resolve: (event: ClEvent) => void;
    entry.lastUse = new Promise((given) => (resolve = given));
    entry.isFree = () => last?.isDone() ?? false;
    this.entries.push(entry);
    return { buffer: entry.buffer, previous, end: (event) => resolve((last = event)) };
  }

  release(): void {
    for (const { buffer } of this.entries.splice(0)) buffer.release();
  }

  /** Turns end in the order taken, so if the oldest of a size is in use, all are. */
  private choose(size: number): Entry {
    const index = this.entries.findIndex(({ buffer }) => buffer.bytes === size);
    if (index >= 0 && (this.bytes + size > this.mostBytes || this.entries[index].isFree()))
      return this.entries.splice(index, 1)[0];
    this.bytes += size;
    return {
      buffer: this.context.createBuffer(size),
      lastUse: Promise.resolve(undefined),
      isFree: () => true,
    };
  }
}
