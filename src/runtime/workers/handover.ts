import type { Tiling } from '../../halo/tiling.js';
import { type Box, cellsIn, slabs } from '../../volume/box.js';
import { bytesPerCell } from '../../volume/field-type.js';
import type { WorkerState } from './state.js';

const SLAB_BYTES = 2 ** 23;

interface Move {
  readonly from: number;
  readonly to: number;
  readonly field: number;
  readonly box: Box;
}

/** Where every cell goes when the cuts move. All workers make the same list, so a place in it serves as a tag. */
function movesOf({ program }: WorkerState, before: Tiling, after: Tiling): Move[] {
  const shares = after.boxes.flatMap((own, to) => before.shares(own).map((share) => ({ ...share, to })));
  return shares.flatMap(({ tile: from, to, box: whole }) =>
    program.fields.flatMap(({ type }, field) =>
      [...slabs(whole, SLAB_BYTES / bytesPerCell(type))].map((box) => ({ from, to, field, box })),
    ),
  );
}

/**
 * Gives a worker the tiles of new cuts, which `makeTiles` creates. Cells that change worker go straight to it.
 * The rest wait in the host's memory, so a device never holds old and new tiles at once. Gives the bytes sent.
 */
export async function handOver(
  state: WorkerState,
  before: Tiling,
  after: Tiling,
  makeTiles: () => Promise<void>,
): Promise<number> {
  const { program, tiles, buffers, links, mailbox, worker, workerOfTile } = state;
  const moves = movesOf(state, before, after);
  const staying = new Map<number, Uint8Array>();
  let bytesSent = 0;
  for (const [tag, { from, to, field, box }] of moves.entries()) {
    if (workerOfTile[from] !== worker) continue;
    const link = workerOfTile[to] === worker ? undefined : links.get(workerOfTile[to])!;
    const bytes = cellsIn(box) * bytesPerCell(program.slots[field]);
    const payload = link?.allocate(bytes) ?? new Uint8Array(bytes);
    await tiles.get(from)!.read([{ buffer: buffers[field], box }], payload);
    if (link) link.send({ tag, payload, due: 0 });
    else staying.set(tag, payload);
    if (link) bytesSent += bytes;
  }

  for (const tile of tiles.values()) tile.destroy();
  tiles.clear();
  await state.device.idle();
  await makeTiles();

  for (const [tag, { to, field, box }] of moves.entries()) {
    if (workerOfTile[to] !== worker) continue;
    const delivery = staying.has(tag) ? undefined : await mailbox.take(tag);
    await tiles.get(to)!.write([{ buffer: buffers[field], box }], delivery?.payload ?? staying.get(tag)!);
    delivery?.release();
    staying.delete(tag);
  }
  await state.device.idle();
  return bytesSent;
}
