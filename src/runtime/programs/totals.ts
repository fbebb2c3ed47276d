import type { TileResults } from '../../device/device.js';
import type { Sweeps } from '../../stencil/program.js';
import type { Peers } from '../transport/peers.js';
import type { ResidentData } from '../workers/resident-data.js';
import { type PartialResult, Partials, rounded } from './partials.js';

/** Stores in scalars what an operation's passes folded. `tileResults` are those of this worker's tiles. */
export async function storeTotals(
  data: ResidentData,
  peers: Peers,
  { grid, totals }: Sweeps,
  tileResults: readonly TileResults[],
): Promise<void> {
  const ops = totals.map(({ reduction }) => data.grids[grid].program.reductions[reduction].op);
  const byTile = tileResults.map(({ sums, values }): PartialResult[] =>
    totals.map(({ reduction }, index) => (ops[index] === 'sum' ? sums![reduction]! : [values[reduction]])),
  );
  let [results] = byTile;
  if (peers.size > 1 || byTile.length > 1) {
    const partials = new Partials(ops);
    for (const found of byTile) partials.merge(found);
    await partials.mergeAcross(peers);
    results = partials.each;
  }
  totals.forEach(({ small }, index) => {
    data.small.arrays[small][0] = rounded(ops[index], results[index], data.program.smallFields[small].type);
    data.noteChanged(small);
  });
}
