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
  /** By group, each block's flag, the smallest block first. */
  private readonly groups = new Map<number, Int32Array[]>();

  constructor(private readonly makeBlock: (bytes: number) => ArrayBufferLike) {}

  allocate(group: number, bytes: number): Uint8Array {
    const flags = remember(this.groups, group, () => []);
    // A flag's offset is its block's capacity.
    let flag = flags.find((each) => each.byteOffset >= bytes && Atomics.load(each, 0) === 0);
    if (flag) {
      // Its receiver has given it back, and so has mapped it.
      Mapping.of(flag.buffer)?.closeName();
    } else {
      flags.push((flag = flagOf(this.makeBlock(capacityFor(bytes) + TRAILER_BYTES))));
      flags.sort((a, b) => a.byteOffset - b.byteOffset);
    }
    Atomics.store(flag, 0, 1);
    return new Uint8Array(flag.buffer, 0, bytes);
  }

  forget(group: number): void {
    for (const { buffer } of this.groups.get(group) ?? []) Mapping.of(buffer)?.release();
    this.groups.delete(group);
  }
}

/** Frees a payload that came from any pool, on any thread or in any process. */
export function releaseBlock({ buffer }: Uint8Array): void {
  if (buffer.byteLength > 0) Atomics.store(flagOf(buffer), 0, 0);
}
