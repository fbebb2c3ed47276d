import { bytesInSlots, type Program } from '../stencil/program.js';
import { sideBox } from '../stencil/sides.js';
import { remember } from '../system/memo.js';
import { type Box, cellsIn, encloses, hull, shapeOf } from '../volume/box.js';
import { bytesPerCell } from '../volume/field-type.js';
import { type Footprint, footprintOf } from './footprint.js';
import { steppedFields } from './reach.js';
import { bindPasses, roundKey } from './rounds.js';
import { solverRounds } from './solver-rounds.js';
import type { Message, Piece, Round } from './tasks.js';
import { type Share, Tiling } from './tiling.js';

/** The halos of a tiled volume: what each tile stores, and what it must be sent for a round of up to `depth` steps. */
export class Halos {
  readonly tiling: Tiling;
  private readonly footprints = new Map<string, Footprint[]>();
  private readonly storages = new Map<number, Box>();
  private readonly swaps = new Map<string, Message[]>();

  /** `operations` are the longest rounds of a solver's grid, and `undefined` for any other program. */
  constructor(
    readonly program: Program,
    tileSizes: readonly (readonly number[])[],
    readonly depth: number,
    private readonly operations = program.solver && solverRounds(program, 0, depth),
  ) {
    this.tiling = new Tiling(tileSizes);
  }

  footprint(round: Round | undefined, tile: number): Footprint {
    return remember(this.footprints, roundKey(round), () => {
      const { passes } = bindPasses(this.program, round);
      return this.tiling.boxes.map((own) => footprintOf(this.program, passes, own));
    })[tile];
  }

  /** A tile's own cells and the widest outer halo that any round needs. */
  storage(tile: number): Box {
    return remember(this.storages, tile, () => {
      const rounds: readonly Round[] = this.operations ?? [{ kind: 'init' }, ...this.widestRounds()];
      return hull([{ kind: 'derive' } as const, ...rounds].map((round) => this.footprint(round, tile).span));
    });
  }

  /** For each side array, the entries that a tile keeps. Only own cells read those of another grid. */
  sides(tile: number): Box[] {
    const [storage, own] = [this.storage(tile), this.tiling.boxes[tile]];
    return this.program.sides.map((side) => sideBox(side, 'small' in side.source ? storage : own));
  }

  /** A shape that the storage of each of `tiles` fits in. */
  capacity(tiles: readonly number[] = [...this.tiling.boxes.keys()]): number[] {
    return tiles
      .map((tile) => shapeOf(this.storage(tile)))
      .reduce((most, shape) => most.map((size, axis) => Math.max(size, shape[axis])));
  }

  /** Bytes in a tile's buffers, before a device pads them. */
  bytes(tile: number): number {
    return cellsIn(this.storage(tile)) * bytesInSlots(this.program);
  }

  /** The swap that comes before a round: one message for each pair of tiles that has anything to say. */
  messages(round: Round | undefined): readonly Message[] {
    return remember(this.swaps, roundKey(round), () =>
      this.tiling.boxes.flatMap((_, tile) => this.messagesTo(tile, round)),
    );
  }

  /** Shorter rounds need no cell that these do not. */
  private widestRounds(steps = this.depth): Round[] {
    const ends = ['nothing', 'fields', 'values'] as const;
    return [
      { kind: 'steps', steps: 0, end: 'values' },
      ...ends.map((end) => ({ kind: 'steps' as const, steps, end })),
    ];
  }

  private roundsServedBy(round: Round | undefined): (Round | undefined)[] {
    if (round?.kind === 'swap') return this.widestRounds(round.depth);
    return round?.kind === 'constants' ? this.widestRounds() : [round];
  }

  /** The fields whose outer halos a round cannot trust. */
  private swappedFields(round: Round | undefined): number[] {
    const all = [...this.program.fields.keys()];
    if (round?.kind === 'init' || round?.kind === 'derive') return all;
    if (round?.kind === 'passes') return all.filter((field) => !round.fresh.includes(field));
    if (round?.kind === 'steps' && round.swapped) return [];
    const stepped = steppedFields(this.program);
    return round?.kind === 'constants' ? all.filter((field) => !stepped.includes(field)) : stepped;
  }

  private messagesTo(to: number, round: Round | undefined): Message[] {
    const rounds = this.roundsServedBy(round);
    const bySender = new Map<number, Piece[]>();
    for (const field of this.swappedFields(round)) {
      const needs = rounds.flatMap((each) => this.footprint(each, to).needs[field]);
      for (const { tile, box, source } of this.sharesOf(needs)) {
        if (!encloses(this.tiling.boxes[to], box))
          remember(bySender, tile, () => []).push({ field, box, source });
      }
    }
    const bytesOf = ({ field, box }: Piece): number => cellsIn(box) * bytesPerCell(this.program.slots[field]);
    return [...bySender].map(([from, pieces]) => ({
      from,
      to,
      pieces,
      bytes: pieces.reduce((sum, piece) => sum + bytesOf(piece), 0),
    }));
  }

  /** One share for each periodic copy of each tile that the boxes touch. */
  private sharesOf(boxes: readonly Box[]): Share[] {
    const merged = new Map<string, Share>();
    for (const share of boxes.flatMap((box) => this.tiling.shares(box))) {
      const key = `${share.tile} ${share.box.low.map((low, axis) => low - share.source.low[axis])}`;
      const { box, source } = merged.get(key) ?? share;
      merged.set(key, {
        tile: share.tile,
        box: hull([box, share.box]),
        source: hull([source, share.source]),
      });
    }
    return [...merged.values()];
  }
}
