/** TIFF's LZW. The library's own decoder makes up pixels for codes that cannot occur, and so reads damaged files. */

const [CLEAR, END, FIRST_ENTRY] = [256, 257, 258];
const [LEAST_BITS, MOST_BITS] = [9, 12];

/** Unpacks a strip or a tile, up to `limit` bytes. Some writers leave out the end code. */
export function unpackLzw(packed: Uint8Array, limit: number): Uint8Array {
  const entries = 2 ** MOST_BITS;
  // A code takes more than a byte, and gives fewer bytes than there are entries.
  const bytes = new Uint8Array(Math.min(limit, packed.length * entries));
  // Each entry is a stretch of what has been unpacked already.
  const [starts, lengths] = [new Uint32Array(entries), new Uint16Array(entries)];
  let [next, width, filled] = [FIRST_ENTRY, LEAST_BITS, 0];
  let [pending, pendingBits] = [0, 0];

  for (let at = 0; at < packed.length && filled < bytes.length; at++) {
    pending = (pending << 8) | packed[at];
    pendingBits += 8;
    if (pendingBits < width) continue;
    pendingBits -= width;
    const code = (pending >>> pendingBits) & ((1 << width) - 1);
    if (code === END) break;
    if (code === CLEAR) {
      next = FIRST_ENTRY;
      width = LEAST_BITS;
      continue;
    }
    if (code >= next) throw new Error('its packed pixels make no sense');

    const length = code < CLEAR ? 1 : lengths[code];
    if (code < CLEAR) bytes[filled] = code;
    // An entry may end with the first byte that it is copied to.
    else for (let index = 0; index < length; index++) bytes[filled + index] = bytes[starts[code] + index];
    if (next < entries) {
      starts[next] = filled;
      lengths[next++] = length + 1;
      if (next === 1 << width && width < MOST_BITS) width++;
    }
    filled += length;
  }
  return bytes.slice(0, filled);
}
