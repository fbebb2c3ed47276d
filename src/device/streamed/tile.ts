import type { Sweep } from '../../halo/tasks.js';
import { emptySum, mergeSums } from '../../stencil/exact-sum.js';
import { type Program, reducers } from '../../stencil/program.js';
import { remember } from '../../system/memo.js';
import { allInOrder } from '../../system/promises.js';
import { type Box, cellsIn, intersect, isEmpty, slabs } from '../../volume/box.js';
import { arrayTypes, bytesOf, bytesPerCell, type FieldType } from '../../volume/field-type.js';
import { copyBox, denseGrid, type Grid } from '../../volume/grid.js';
import type { Burst, Device, DeviceTile, TileResults, Part, TileSpec } from '../device.js';
import { HostBuffers } from '../host-buffers.js';
import { packedGrids } from '../packing.js';
import { type Traffic, trafficOf } from './traffic.js';
import { BLOCK_BYTES, type Staging, type Visits } from './visits.js';

function zeros(type: FieldType, box: Box): Grid {
  return denseGrid(new arrayTypes[type](cellsIn(box)), box);
}

/** One call of `compute`, with the burst that it belongs to. */
interface Task {
  readonly sweeps: readonly Sweep[];
  readonly buffers: readonly number[];
  readonly step: number;
  readonly burst: Burst;
  readonly found: TileResults;
}

/** A tile in the host's memory. `compute` resolves as soon as its visit starts, so that the next tile's can too. */
export class StreamedTile implements DeviceTile {
  private readonly host: HostBuffers;
  private readonly sides: readonly { box: Box; grid: Grid }[];
  private readonly traffic = new WeakMap<readonly Sweep[], Traffic>();
  /** The end of the last call. */
  private turn: Promise<unknown> = Promise.resolve();
  private burst!: Burst;
  private found!: TileResults;

  constructor(
    private readonly device: Device,
    private readonly program: Program,
    private readonly spec: TileSpec,
    private readonly visits: Visits,
  ) {
    const { slots, sides } = program;
    this.host = new HostBuffers(
      slots.map((type) => zeros(type, spec.storage)),
      slots,
    );
    this.sides = (spec.sides ?? []).map((box, side) => ({ box, grid: zeros(sides[side].type, box) }));
  }

  begin(burst: Burst): void {
    const { reductions, recorded } = this.program;
    this.burst = { ...burst, params: [...burst.params] };
    this.found = {
      values: reductions.map(({ op }) => reducers[op].identity),
      sums: reductions.map(({ exact }) => (exact ? emptySum() : undefined)),
      records: burst.records ?? new Float64Array(burst.steps * recorded.length),
    };
  }

  async compute(sweeps: readonly Sweep[], buffers: readonly number[], step: number): Promise<void> {
    const { visits, burst, found } = this;
    const entered = this.turn.then(() => visits.enter());
    void this.inTurn(async () => {
      const staging = await entered;
      await this.visit({ sweeps, buffers, step, burst, found }, staging).finally(() => visits.leave(staging));
    });
    await entered;
  }

  read(parts: readonly Part[], into: Uint8Array): Promise<void> {
    return this.inTurn(() => this.host.read(parts, into));
  }

  write(parts: readonly Part[], from: Uint8Array): Promise<void> {
    return this.inTurn(() => this.host.write(parts, from));
  }

  wrap(parts: readonly (Part & { readonly source: Box })[]): void {
    void this.inTurn(() => this.host.wrap(parts));
  }

  writeSide(side: number, box: Box, from: Uint8Array): Promise<void> {
    const [cells] = packedGrids([{ buffer: 0, box }], [this.program.sides[side].type], from);
    const kept = this.sides[side];
    return this.inTurn(() => copyBox(cells, kept.grid, intersect(box, kept.box)));
  }

  results(): Promise<TileResults> {
    const { found } = this;
    return this.inTurn(() => found);
  }

  /** The memory goes with the last reference to the tile. */
  destroy(): void {}

  private inTurn<T>(work: () => T | Promise<T>): Promise<T> {
    const done = this.turn.then(work);
    this.visits.track((this.turn = done));
    return done;
  }

  private async visit({ sweeps, buffers, step, burst, found }: Task, staging: Staging): Promise<void> {
    const { program, device, host } = this;
    const { loads, stores, sides } = remember(this.traffic, sweeps, () => trafficOf(program, sweeps));
    // The device is told only of this round's steps, so that it holds only their amounts and records.
    const row = step - burst.firstStep;
    const rowsLeft = row < 0 ? 0 : Math.max(0, burst.steps - row);
    const steps = Math.min(rowsLeft, sweeps[sweeps.length - 1].step + 1);
    const { length: sources } = program.injected;
    const amounts = burst.amounts.subarray(row * sources, (row + steps) * sources);

    const resident = await device.createTile({ ...this.spec, scratch: true });
    await this.copy(loads, buffers, host, resident, staging);
    const sidesWritten = sides
      .filter((side) => !isEmpty(this.sides[side].box))
      .map((side) => resident.writeSide(side, this.sides[side].box, bytesOf(this.sides[side].grid.data)));
    await Promise.all(sidesWritten);
    resident.begin({ firstStep: step, steps, amounts, params: burst.params });
    await resident.compute(sweeps, buffers, step);
    const [tileResults] = await Promise.all([resident.results(), device.idle()]);
    await this.copy(stores, buffers, resident, host, staging);
    resident.destroy();
    addResults(program, found, tileResults, row);
  }

  private async copy(
    cells: Traffic['loads'],
    buffers: readonly number[],
    from: Pick<DeviceTile, 'read'>,
    to: Pick<DeviceTile, 'write'>,
    staging: Staging,
  ): Promise<void> {
    const pieces = cells.flatMap((boxes, slot) => {
      const cellBytes = bytesPerCell(this.program.slots[slot]);
      return boxes
        .flatMap((whole) => [...slabs(whole, BLOCK_BYTES / cellBytes)])
        .map((box) => ({ parts: [{ buffer: buffers[slot], box }], bytes: cellsIn(box) * cellBytes }));
    });
    const left = pieces.values();
    await allInOrder(
      staging.map(async (block) => {
        for (const { parts, bytes } of left) {
          await from.read(parts, block.subarray(0, bytes), 'tile');
          await to.write(parts, block.subarray(0, bytes), 'tile');
        }
      }),
    );
  }
}

/** `more` has the records of the steps from `row` on. */
function addResults(
  { reductions, recorded }: Program,
  total: TileResults,
  more: TileResults,
  row: number,
): void {
  for (const [index, { op, exact }] of reductions.entries()) {
    total.values[index] = reducers[op].combine(total.values[index], more.values[index]);
    if (exact && more.sums?.[index]) mergeSums(total.sums![index]!, more.sums[index]);
  }
  more.records.forEach((value, index) => (total.records[row * recorded.length + index] += value));
}
