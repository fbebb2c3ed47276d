/** Makes a tile's buffers, and keeps those of a scratch tile for the next. */
import type { Program } from '../../stencil/program.js';
import { sideBox } from '../../stencil/sides.js';
import type { Box } from '../../volume/box.js';
import { viewAs } from '../../volume/field-type.js';
import { dot } from '../../volume/grid.js';
import type { TileSpec } from '../device.js';
import { roundUp } from '../packing.js';
import type { Cells, Copier } from './copier.js';
import type { Driver } from './driver.js';
import { banksOf, type Layout, poolOf } from './layout.js';
import { Storage } from './storage.js';

export interface TileMemory<B> {
  readonly layout: Layout;
  /** The numbers past the program's slots are twins. */
  readonly slots: Storage<B>;
  /** For each slot, the cells before it in a pooled buffer. */
  readonly starts: readonly number[];
  /** Each holds one of the program's side arrays, as its number 0. */
  readonly sides: readonly Storage<B>[];
  /** For each bank, the buffer of its side arrays and tables, if there are any. */
  readonly sideBuffers: readonly B[];
  readonly isScratch: boolean;
  release(): void;
}

function cellsFrom<B>(buffer: B, first: number, { low }: Box, strides: readonly number[]): Cells<B> {
  return { buffer, origin: first - dot(low, strides), strides };
}

export class Allocator<B> {
  private spare: { readonly sizes: string; readonly buffers: B[] }[] = [];

  constructor(
    private readonly driver: Driver<B>,
    private readonly program: Program,
    private readonly copier: Copier<B>,
  ) {}

  async allocate(
    { storage, scratch }: TileSpec,
    layout: Layout,
    twinned: readonly number[],
  ): Promise<TileMemory<B>> {
    const { driver, program, copier } = this;
    const { cells, lead, strides, pooled, sideBytes } = layout;
    const banks = banksOf(storage, layout);
    const types = [...program.slots, ...twinned.map((buffer) => program.slots[buffer])];
    const pool = poolOf(
      types.map((type) => ({ type, cells })),
      driver.cellBytes,
    );
    const starts = pooled ? pool.starts : types.map(() => 0);
    const slotSizes = pooled ? [pool.bytes] : types.map((type) => roundUp(cells * driver.cellBytes(type), 4));
    const sizes = [...banks.flatMap(() => slotSizes), ...(sideBytes > 0 ? banks.map(() => sideBytes) : [])];
    const buffers = await this.buffersOf(sizes, scratch);
    const sideBuffers = buffers.slice(banks.length * slotSizes.length);
    if (program.tables.length > 0)
      for (const buffer of sideBuffers) driver.upload(buffer, this.tablesIn(layout));

    const arrays = banks.map(({ owned }, bank) =>
      starts.map((start, slot) =>
        cellsFrom(buffers[bank * slotSizes.length + (pooled ? 0 : slot)], start + lead, owned, strides),
      ),
    );
    const sides = layout.sides.map(({ type, start, strides }, side) => {
      const boxes = banks.map(({ owned }) => sideBox(program.sides[side], owned));
      return new Storage(
        copier,
        [type],
        boxes.map((box) => ({ owned: box, held: box })),
        boxes.map((box, bank) => [cellsFrom(sideBuffers[bank], start, box, strides)]),
      );
    });
    const release = () =>
      scratch ? void this.spare.push({ sizes: `${sizes}`, buffers }) : driver.release(buffers);
    const slots = new Storage(copier, types, banks, arrays, twinned.length > 0);
    return { layout, slots, starts, sides, sideBuffers, isScratch: scratch === true, release };
  }

  private async buffersOf(sizes: readonly number[], scratch = false): Promise<B[]> {
    const { driver } = this;
    const match = scratch ? this.spare.findIndex((spare) => spare.sizes === `${sizes}`) : -1;
    if (match >= 0) return this.spare.splice(match, 1)[0].buffers;
    for (const { buffers } of this.spare.splice(0)) driver.release(buffers);
    return driver.allocate(
      sizes.reduce((sum, bytes) => sum + bytes, 0),
      () => sizes.map((bytes) => driver.createBuffer(bytes, scratch)),
    );
  }

  /** The start of a side buffer, up to the end of the last table. */
  private tablesIn({ tables }: Layout): Uint8Array<ArrayBuffer> {
    const { cellBytes } = this.driver;
    const values = this.program.tables.map((table) => table.values);
    const last = tables.at(-1)!;
    const bytes = new Uint8Array((last.start + values.at(-1)!.length) * cellBytes(last.type));
    tables.forEach(({ type, start }, table) =>
      viewAs(type, bytes.buffer, start * cellBytes(type), values[table].length).set(values[table]),
    );
    return bytes;
  }
}
