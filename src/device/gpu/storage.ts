import { type Box, intersect, isEmpty, overlaps, shift } from '../../volume/box.js';
import type { FieldType } from '../../volume/field-type.js';
import { dot } from '../../volume/grid.js';
import type { LeftAlone, Part } from '../device.js';
import type { Cells, Copier } from './copier.js';
import type { Bank } from './layout.js';

/** A tile's numbered arrays on the device, bank by bank. Its copies are kernels on the compute queue. */
export class Storage<B> {
  private readonly neighbours: number[][];

  /** `hasTwins` says that a compute may copy every cell to another buffer, which then takes over the number. */
  constructor(
    private readonly copier: Copier<B>,
    readonly types: readonly FieldType[],
    readonly banks: readonly Bank[],
    private readonly arrays: readonly Cells<B>[][],
    readonly hasTwins = false,
  ) {
    this.neighbours = banks.map(({ owned }, bank) =>
      [...banks.keys()].filter((other) => other !== bank && overlaps(owned, banks[other].held)),
    );
  }

  cells(bank: number, buffer: number): Cells<B> {
    return this.arrays[bank][buffer];
  }

  address(bank: number, buffer: number, cell: readonly number[]): number {
    const { origin, strides } = this.cells(bank, buffer);
    return origin + dot(cell, strides);
  }

  /** Where a box's cells are: once each among what banks own, and in every copy among what they hold. */
  regions(buffer: number, box: Box, among: keyof Bank): { cells: Cells<B>; box: Box }[] {
    return this.banks
      .map((bank, index) => ({ cells: this.cells(index, buffer), box: intersect(box, bank[among]) }))
      .filter((region) => !isEmpty(region.box));
  }

  exchange(a: number, b: number): void {
    for (const arrays of this.arrays) [arrays[a], arrays[b]] = [arrays[b], arrays[a]];
  }

  copyOut(buffer: number, box: Box, to: Cells<B>): void {
    for (const region of this.regions(buffer, box, 'owned'))
      this.copier.copy(this.types[buffer], region.cells, to, region.box);
  }

  copyIn(buffer: number, box: Box, from: Cells<B>): void {
    for (const region of this.regions(buffer, box, 'held'))
      this.copier.copy(this.types[buffer], from, region.cells, region.box);
  }

  /** Fills a part from one of the same shape in `source`, which may be this storage. */
  copyFrom(source: Storage<B>, from: Part, to: Part): void {
    const by = to.box.low.map((low, axis) => low - from.box.low[axis]);
    for (const { cells, box } of source.regions(from.buffer, from.box, 'owned'))
      this.copyIn(to.buffer, shift(box, by), { ...cells, origin: cells.origin - dot(by, cells.strides) });
  }

  /** Brings other banks' copies of a box up to date with the bank that computed it. */
  share(bank: number, buffer: number, box: Box): void {
    for (const other of this.neighbours[bank]) {
      const shared = intersect(box, this.banks[other].held);
      this.copier.copy(this.types[buffer], this.cells(bank, buffer), this.cells(other, buffer), shared);
    }
  }
}

/** Moves packed parts between the host and a card's tiles, as `DeviceTile` and `Device` describe. */
export interface Transfers<B> {
  read(storage: Storage<B>, parts: readonly Part[], into: Uint8Array, left?: LeftAlone): Promise<void>;
  write(storage: Storage<B>, parts: readonly Part[], from: Uint8Array, left?: LeftAlone): Promise<void>;
  prepareCopy?(bytes: number, direction: 'read' | 'write'): Promise<() => Promise<void>>;
  close?(): void | Promise<void>;
}
