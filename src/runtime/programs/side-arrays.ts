import { extentOf } from '../../halo/reach.js';
import type { Share } from '../../halo/tiling.js';
import { remember } from '../../system/memo.js';
import { cellsIn, intersect, isEmpty } from '../../volume/box.js';
import { bytesOf, bytesPerCell } from '../../volume/field-type.js';
import type { Peers } from '../transport/peers.js';
import type { ResidentData } from '../workers/resident-data.js';
import type { ResidentGrid } from '../workers/resident-grid.js';

/** All workers list the copies in one order, and packets of one sender and tag keep theirs. */
const TAG = 0;

/** Cells of another grid's `tile` that go to `box` in a side array of the tile `to`. */
interface Copy extends Share {
  readonly to: number;
  readonly bytes: number;
}

/** One worker's part in filling a side array from another grid. */
interface Copies {
  readonly sent: readonly Copy[];
  readonly local: readonly Copy[];
  readonly received: readonly Copy[];
}

/** Keeps the side arrays of one grid's tiles filled. */
export class SideArrays {
  /** For each side array of a small field, the version of that field which the tiles have. */
  private readonly versions: number[] = [];
  private readonly copies = new Map<number, Copies>();

  constructor(
    private readonly data: ResidentData,
    private readonly grid: ResidentGrid,
    private readonly peers: Peers,
  ) {}

  /** Brings some up to date, and gives the bytes sent. Every worker must call it, with or without tiles of this grid. */
  async fill(sides: Iterable<number>): Promise<number> {
    let bytesSent = 0;
    for (const side of sides) {
      const { source } = this.grid.program.sides[side];
      if ('grid' in source) bytesSent += await this.fillFromGrid(side, source);
      else if (this.versions[side] !== this.data.smallVersions[source.small])
        await this.fillFromSmall(side, source);
    }
    return bytesSent;
  }

  private async fillFromSmall(side: number, { small }: { small: number }): Promise<void> {
    const { program, tiles, halos } = this.grid;
    for (const [number, tile] of tiles) {
      const box = halos.sides(number)[side];
      await tile.writeSide(side, box, bytesOf(this.data.small.sideValues(program.sides[side], box)));
    }
    this.versions[side] = this.data.smallVersions[small];
  }

  private async fillFromGrid(
    side: number,
    { grid, field }: { grid: number; field: number },
  ): Promise<number> {
    const { peers } = this;
    const from = this.data.grids[grid];
    const { tiles, workerOfTile } = this.grid;
    const { sent, local, received } = remember(this.copies, side, () => this.planCopies(side, from));
    let bytesSent = 0;
    for (const { tile, source, to, bytes } of sent) {
      const payload = peers.allocate(workerOfTile[to], bytes);
      await from.read(tile, field, source, payload);
      peers.send(workerOfTile[to], TAG, payload);
      bytesSent += bytes;
    }
    for (const { tile, source, to, box, bytes } of local) {
      const target = tiles.get(to)!;
      if (target.copySide) {
        target.copySide(side, box, from.tiles.get(tile)!, { buffer: from.buffers[field], box: source });
      } else {
        const cells = new Uint8Array(bytes);
        await from.read(tile, field, source, cells);
        await target.writeSide(side, box, cells);
      }
    }
    for (const { tile, to, box } of received) {
      const { payload, release } = await peers.take(from.workerOfTile[tile], TAG);
      await tiles.get(to)!.writeSide(side, box, payload);
      release();
    }
    return bytesSent;
  }

  private planCopies(side: number, from: ResidentGrid): Copies {
    const { program, halos, tiles } = this.grid;
    const cellBytes = bytesPerCell(program.sides[side].type);
    const all = halos.tiling.boxes.flatMap((_, to) => {
      const wanted = intersect(halos.sides(to)[side], extentOf(program.sides[side]));
      const shares = isEmpty(wanted) ? [] : from.halos.tiling.shares(wanted);
      return shares.map((share) => ({ ...share, to, bytes: cellsIn(share.box) * cellBytes }));
    });
    return {
      sent: all.filter(({ tile, to }) => from.tiles.has(tile) && !tiles.has(to)),
      local: all.filter(({ tile, to }) => from.tiles.has(tile) && tiles.has(to)),
      received: all.filter(({ tile, to }) => !from.tiles.has(tile) && tiles.has(to)),
    };
  }
}
