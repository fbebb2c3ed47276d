import type { Box } from '../volume/box.js';
import type { FieldType } from '../volume/field-type.js';
import { copyBox, dot, type Grid } from '../volume/grid.js';
import type { Part } from './device.js';
import { packedGrids } from './packing.js';

/** The same memory, indexed so that the cells of `from` are those of `to`. */
export function moved(grid: Grid, from: Box, to: Box): Grid {
  return { ...grid, origin: grid.origin + dot(from.low, grid.strides) - dot(to.low, grid.strides) };
}

/** The transfers of a tile whose buffers are in the host's memory. */
export class HostBuffers {
  constructor(
    protected readonly grids: readonly Grid[],
    private readonly slots: readonly FieldType[],
  ) {}

  async read(parts: readonly Part[], into: Uint8Array): Promise<void> {
    packedGrids(parts, this.slots, into).forEach((packed, index) =>
      copyBox(this.grids[parts[index].buffer], packed, parts[index].box),
    );
  }

  async write(parts: readonly Part[], from: Uint8Array): Promise<void> {
    packedGrids(parts, this.slots, from).forEach((packed, index) =>
      copyBox(packed, this.grids[parts[index].buffer], parts[index].box),
    );
  }

  wrap(parts: readonly (Part & { readonly source: Box })[]): void {
    for (const { buffer, box, source } of parts)
      copyBox(moved(this.grids[buffer], source, box), this.grids[buffer], box);
  }
}
