import { accessesOf, cellsRead, extentOf } from '../../halo/reach.js';
import { sidesReadBy } from '../../halo/solver-rounds.js';
import type { Sweep } from '../../halo/tasks.js';
import type { Program } from '../../stencil/program.js';
import { type Box, encloses, hull } from '../../volume/box.js';

/** What one compute task moves between host and device, by the slot that each buffer had at the start of the round. */
export interface Traffic {
  /** Around the cells that it reads and has not itself written. */
  readonly loads: readonly (readonly Box[])[];
  /** Exactly the cells that it writes, since halos may arrive beside them meanwhile. */
  readonly stores: readonly (readonly Box[])[];
  /** The side arrays that it reads. */
  readonly sides: readonly number[];
}

export function trafficOf(program: Program, sweeps: readonly Sweep[]): Traffic {
  const extent = extentOf(program);
  const loads = program.slots.map((): Box[] => []);
  const stores = program.slots.map((): Box[] => []);
  const isWritten = (slot: number, box: Box): boolean => stores[slot].some((other) => encloses(other, box));
  for (const { pass, boxes, slots } of sweeps) {
    const { reads, writes } = accessesOf(program)[pass];
    for (const box of boxes) {
      for (const read of reads) {
        const [slot, cells] = [slots[read.field], cellsRead(read, box, extent)];
        if (cells && !isWritten(slot, cells)) loads[slot] = [hull([cells, ...loads[slot]])];
      }
      for (const slot of writes.map((written) => slots[written])) {
        if (!isWritten(slot, box))
          stores[slot] = [...stores[slot].filter((other) => !encloses(box, other)), box];
      }
    }
  }
  return { loads, stores, sides: sidesReadBy(program, [...new Set(sweeps.map(({ pass }) => pass))]) };
}
