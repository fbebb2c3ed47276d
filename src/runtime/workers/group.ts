import { type Assignment, assignmentsOf } from '../../plan/assignments.js';
import { Tiling } from '../../halo/tiling.js';
import { reducers } from '../../stencil/program.js';
import { now } from '../../system/clock.js';
import { allInOrder } from '../../system/promises.js';
import { type Box, cellsIn, intersect, slabs } from '../../volume/box.js';
import { aligned, bytesPerCell, viewAs } from '../../volume/field-type.js';
import { copyBox, denseGrid, type Grid } from '../../volume/grid.js';
import type { InjectedFaults } from './injected-faults.js';
import type { RankWorkers, WorkerRef } from './local-workers.js';
import { ranksFor } from '../transport/ranks.js';
import { isOnMpi, type Setup } from '../setup.js';
import type { FieldFile } from './files.js';
import type { BurstOrder, WorkerReport } from './service.js';

/** Fields go to and from the workers in slabs of this size, so that no second copy of one is ever made. */
const SLAB_BYTES = 2 ** 21;

export interface BurstReport {
  readonly seconds: number;
  /** Each reduction over the whole volume, if the last round ended with `'values'`. */
  readonly values: number[];
  /** Each of `program.recorded`, in a row for each step. */
  readonly records: Float64Array;
  readonly workers: readonly WorkerReport[];
}

/** Any part may be left out, except the rounds. The strategy is then the plan's, and the amounts are 0. */
export type GroupOrder = Partial<BurstOrder> & Pick<BurstOrder, 'rounds' | 'params'>;

/**
 * The workers of one plan, with their tiles. It knows nothing of a volume: tiles start as zeros.
 * Make one request at a time. After an error the group is only good for closing.
 */
export class WorkerGroup {
  readonly workers: readonly Assignment[];
  readonly handles: readonly WorkerRef[];
  private tiling: Tiling;
  private readonly staging: SharedArrayBuffer[] = [];

  private constructor(
    public setup: Setup,
    private readonly crews: readonly RankWorkers[],
  ) {
    this.workers = assignmentsOf(setup.plan);
    this.tiling = new Tiling(setup.plan.tileSizes);
    const handles = new Map(crews.flatMap((crew) => [...crew.handles]));
    this.handles = this.workers.map((_, worker) => handles.get(worker)!);
  }

  static async open(setup: Setup, faults: InjectedFaults = {}): Promise<WorkerGroup> {
    const ranks = await ranksFor(isOnMpi(setup));
    const group = new WorkerGroup(setup, ranks.hire(setup, faults));
    try {
      await Promise.all(group.crews.map(({ ready }) => ready));
      return group;
    } catch (error) {
      await group.close();
      throw error;
    }
  }

  /** Runs rounds of any depth up to the plan's. No halo passes through here. */
  async burst(given: GroupOrder): Promise<BurstReport> {
    const { program, plan } = this.setup;
    const steps = given.rounds.reduce((sum, round) => sum + (round.kind === 'steps' ? round.steps : 0), 0);
    const { placement, schedule, transfers } = plan;
    const amounts = given.amounts ?? new Float64Array(steps * program.injected.length);
    const order = {
      firstStep: 0,
      tracing: false,
      strategy: { placement, schedule, transfers },
      ...given,
      steps,
      amounts,
    };
    const start = now();
    const workers = await Promise.all(this.handles.map((handle) => handle.ask('burst', order)));
    const seconds = (now() - start) / 1000;
    const findings = workers.flatMap((worker) => worker.findings);
    const values = program.reductions.map(({ op }, place) =>
      findings.map((found) => found.values[place]).reduce((a, b) => reducers[op].combine(a, b)),
    );
    // Each cell has one owner, and the other tiles leave it 0.
    const records = findings
      .map((found) => found.records)
      .reduce((all, more) => all.map((value, at) => value + more[at]));
    return { seconds, values, records, workers };
  }

  /** Copies a box of a field from the tiles that own it. */
  read(field: number, box: Box, into: Grid): Promise<void> {
    return this.eachSlab(field, box, async (handle, tile, slab, staging) => {
      const bytes = await handle.ask('read', { tile, field, box: slab, into: staging });
      copyBox(this.gridOf(field, slab, aligned(bytes)), into, slab);
    });
  }

  /** Copies a box of a field to the tiles that own it. If no step writes the field, a `constants` round must follow. */
  write(field: number, box: Box, from: Grid): Promise<void> {
    return this.eachSlab(field, box, (handle, tile, slab, staging) => {
      const bytes = staging ?? new Uint8Array(cellsIn(slab) * bytesPerCell(this.setup.program.slots[field]));
      copyBox(from, this.gridOf(field, slab, bytes), slab);
      return handle.ask('write', { tile, field, box: slab, bytes });
    });
  }

  /** Has every worker do its own part of a file. None is still at it when this rejects. */
  async askEach(method: 'load' | 'save', file: FieldFile): Promise<void> {
    await allInOrder(this.handles.map((handle) => handle.ask(method, file)));
  }

  /** Moves the cuts, and gives the bytes that went between workers. A `constants` round must follow. */
  async recut(tileSizes: number[][]): Promise<number> {
    const plan = { ...this.setup.plan, tileSizes };
    const sent = await Promise.all(this.handles.map((handle) => handle.ask('recut', plan)));
    this.setup = { ...this.setup, plan };
    this.tiling = new Tiling(tileSizes);
    return sent.reduce((sum, bytes) => sum + bytes);
  }

  async close(): Promise<void> {
    await Promise.all(this.crews.map((crew) => crew.close()));
  }

  private gridOf(field: number, box: Box, { buffer, byteOffset }: Uint8Array): Grid {
    return denseGrid(viewAs(this.setup.program.slots[field], buffer, byteOffset, cellsIn(box)), box);
  }

  private async eachSlab(
    field: number,
    box: Box,
    move: (handle: WorkerRef, tile: number, slab: Box, staging?: Uint8Array) => Promise<void>,
  ): Promise<void> {
    const cellBytes = bytesPerCell(this.setup.program.slots[field]);
    await Promise.all(
      this.handles.map(async (handle, worker) => {
        const shared =
          handle.device.kind === 'cpu' &&
          !handle.device.rank &&
          (this.staging[worker] ??= new SharedArrayBuffer(SLAB_BYTES));
        for (const tile of this.workers[worker].tiles) {
          for (const slab of slabs(intersect(box, this.tiling.boxes[tile]), SLAB_BYTES / cellBytes)) {
            await move(
              handle,
              tile,
              slab,
              shared ? new Uint8Array(shared, 0, cellsIn(slab) * cellBytes) : undefined,
            );
          }
        }
      }),
    );
  }
}
