/**
 * A halo's way from one tile to another. The sender's device writes it into memory that the receiver's device reads,
 * and a large one goes in chunks, so that one chunk is uploaded while the next is downloaded.
 */
import type { DeviceTile, Part } from '../../device/device.js';
import { packedLayout } from '../../device/packing.js';
import type { Message, Piece } from '../../halo/tasks.js';
import { chunkBytesOf } from '../../plan/cost/links.js';
import { now } from '../../system/clock.js';
import { remember } from '../../system/memo.js';
import { cellsIn, shift, slabs } from '../../volume/box.js';
import { bytesPerCell, type FieldType } from '../../volume/field-type.js';
import type { Peers } from './peers.js';

export interface Chunk {
  readonly pieces: readonly Piece[];
  /** As `packedLayout` lays them out. */
  readonly bytes: number;
}

function cut({ pieces, bytes: total }: Message, slots: readonly FieldType[]): Chunk[] {
  const chunkBytes = chunkBytesOf(total);
  const chunks: Piece[][] = [];
  let room = 0;
  for (const { field, box: whole, source } of pieces) {
    const cellBytes = bytesPerCell(slots[field]);
    const toSource = source.low.map((low, axis) => low - whole.low[axis]);
    for (const box of slabs(whole, chunkBytes / cellBytes)) {
      const bytes = cellsIn(box) * cellBytes;
      if (bytes > room) {
        chunks.push([]);
        room = chunkBytes;
      }
      chunks.at(-1)!.push({ field, box, source: shift(box, toSource) });
      room -= bytes;
    }
  }
  return chunks.map((chunk) => {
    const parts = chunk.map(({ field, box }) => ({ buffer: field, box }));
    return { pieces: chunk, bytes: packedLayout(parts, slots).bytes };
  });
}

const known = new WeakMap<Message, Chunk[]>();

/** Both ends cut a message alike. */
export function chunksOf(message: Message, slots: readonly FieldType[]): readonly Chunk[] {
  return remember(known, message, () => cut(message, slots));
}

/** Asks the device for every chunk at once, so that none queues behind later computing, and sends each when it comes. */
export function sendHalo(
  tile: Pick<DeviceTile, 'read'>,
  chunks: readonly { parts: readonly Part[]; bytes: number }[],
  peers: Peers,
  to: number,
  tag: number,
): Promise<void> {
  let sent = Promise.resolve();
  for (const { parts, bytes } of chunks) {
    const payload = peers.allocate(to, bytes);
    sent = Promise.all([sent, tile.read(parts, payload)]).then(() => peers.send(to, tag, payload));
  }
  return sent;
}

/** Writes each chunk when it comes. Gives the time at which the first did. */
export async function receiveHalo(
  tile: Pick<DeviceTile, 'write'>,
  chunks: readonly (readonly Part[])[],
  peers: Peers,
  from: number,
  tag: number,
): Promise<number> {
  const arrivals = await Promise.all(
    chunks.map(async (parts) => {
      const { payload, release } = await peers.take(from, tag);
      const arrival = now();
      await tile.write(parts, payload, 'parts');
      release();
      return arrival;
    }),
  );
  return arrivals[0];
}
