import { remember } from '../../system/memo.js';
import { Mapping } from '../../system/shared-memory.js';

/** A word after each payload says whether it is in use, so a receiver can give it back without a message. */
const TRAILER_BYTES = 64;
const LEAST_BYTES = 4096 - TRAILER_BYTES;
/** Sizes are rounded up by at most a part in this many, so that halos of nearly one size share blocks. */
const SIZES_PER_DOUBLING = 4;

function flagOf(block: ArrayBufferLike): Int32Array {
  return new Int32Array(block, block.byteLength - TRAILER_BYTES, 1);
}

function capacityFor(bytes: number): number {
  if (bytes <= LEAST_BYTES) return LEAST_BYTES;
  const unit = 2 ** Math.floor(Math.log2(bytes)) / SIZES_PER_DOUBLING;
  return Math.ceil(bytes / unit) * unit;
}

/** Memory for the payloads of one link. Reusing it spares each swap its page faults, and a driver its pinning. */
export class BlockPool {
  /** Each block's flag, by group and then by capacity. */
  private readonly groups = new Map<number, Map<number, Int32Array[]>>();

  constructor(private readonly makeBlock: (bytes: number) => ArrayBufferLike) {}

  allocate(group: number, bytes: number): Uint8Array {
    const capacity = capacityFor(bytes);
    const sizes = remember(this.groups, group, () => new Map<number, Int32Array[]>());
    const flags = remember(sizes, capacity, () => []);
    let flag = flags.find((each) => Atomics.load(each, 0) === 0);
    // Its receiver has given it back, and so has mapped it.
    if (flag) Mapping.of(flag.buffer)?.closeName();
    else flags.push((flag = flagOf(this.makeBlock(capacity + TRAILER_BYTES))));
    Atomics.store(flag, 0, 1);
    return new Uint8Array(flag.buffer, 0, bytes);
  }

  forget(group: number): void {
    for (const flags of this.groups.get(group)?.values() ?? [])
      for (const { buffer } of flags) Mapping.of(buffer)?.release();
    this.groups.delete(group);
  }
}

/** Frees a payload that came from any pool, on any thread or in any process. */
export function releaseBlock({ buffer }: Uint8Array): void {
  if (buffer.byteLength > 0) Atomics.store(flagOf(buffer), 0, 0);
}
