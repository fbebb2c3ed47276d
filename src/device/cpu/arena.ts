import { LINE } from '../../codegen/cpu/layout.js';
import { roundUp } from '../packing.js';

/** Lays out the parts of a tile's memory one after another. */
export class Arena {
  bytes = 0;

  /** Gives the byte offset of a new part, which starts on a cache line. */
  reserve(bytes: number): number {
    const start = roundUp(this.bytes, LINE);
    this.bytes = start + bytes;
    return start;
  }
}

export const wordsOf = ({ buffer, byteOffset, length }: Uint8Array): Int32Array =>
  new Int32Array(buffer, byteOffset, length / 4);

/** Stores an address in two words, as 64-bit code reads it. 32-bit code reads the first. */
export function writeAddress(words: Int32Array, byteOffset: number, address: number): void {
  words[byteOffset / 4] = address;
  words[byteOffset / 4 + 1] = Math.floor(address / 2 ** 32);
}
