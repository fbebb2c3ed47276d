import { type Box, cellsIn, slabs } from '../../volume/box.js';
import { bytesPerCell } from '../../volume/field-type.js';
import type { Peers } from '../transport/peers.js';
import type { ResidentGrid } from './resident-grid.js';

const SLAB_BYTES = 2 ** 23;
/** All workers make the same list of moves, and packets of one sender and tag keep their order. */
const TAG = 0;

interface Move {
  readonly from: number;
  readonly to: number;
  readonly field: number;
  readonly box: Box;
}

/** Where every cell goes when the cuts move. Derived fields are computed again instead. */
function movesOf(before: ResidentGrid, after: ResidentGrid): Move[] {
  const shares = after.halos.tiling.boxes.flatMap((own, to) =>
    before.halos.tiling.shares(own).map((share) => ({ ...share, to })),
  );
  return shares.flatMap(({ tile: from, to, box: whole }) =>
    before.program.fields.flatMap(({ type, derived }, field) =>
      derived
        ? []
        : [...slabs(whole, SLAB_BYTES / bytesPerCell(type))].map((box) => ({ from, to, field, box })),
    ),
  );
}

/**
 * Moves a worker's cells to the tiles of new cuts, which it creates. Cells that change worker go straight to it.
 * The rest wait in the host's memory, so a device never holds old and new tiles at once. Gives the bytes sent.
 */
export async function handOver(before: ResidentGrid, after: ResidentGrid, peers: Peers): Promise<number> {
  const moves = movesOf(before, after);
  const staying = new Map<Move, Uint8Array>();
  let bytesSent = 0;
  for (const move of moves.filter(({ from }) => before.tiles.has(from))) {
    const receiver = after.workerOfTile[move.to];
    const stays = receiver === peers.worker;
    const bytes = cellsIn(move.box) * bytesPerCell(before.program.slots[move.field]);
    const payload = stays ? new Uint8Array(bytes) : peers.allocate(receiver, bytes);
    await before.read(move.from, move.field, move.box, payload);
    if (stays) {
      staying.set(move, payload);
    } else {
      peers.send(receiver, TAG, payload);
      bytesSent += bytes;
    }
  }

  before.destroyTiles();
  await before.device.idle();
  await after.createTiles();

  for (const move of moves.filter(({ to }) => after.tiles.has(to))) {
    const delivery = staying.has(move) ? undefined : await peers.take(before.workerOfTile[move.from], TAG);
    await after.write(move.to, move.field, move.box, delivery?.payload ?? staying.get(move)!);
    delivery?.release();
    staying.delete(move);
  }
  await after.device.idle();
  return bytesSent;
}
