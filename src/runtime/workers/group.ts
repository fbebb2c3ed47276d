import { type TiledGrid, tileGrids } from '../../halo/grids.js';
import { steppedFields } from '../../halo/reach.js';
import { stepsIn } from '../../halo/rounds.js';
import { SwapAhead } from '../../halo/swap-ahead.js';
import type { Round } from '../../halo/tasks.js';
import { type Assignment, assignmentsOf, workerOfTiles } from '../../plan/assignments.js';
import { gridsOf } from '../../stencil/program.js';
import { now } from '../../system/clock.js';
import { usableCores } from '../../system/cores.js';
import { remember } from '../../system/memo.js';
import { allInOrder } from '../../system/promises.js';
import { type Box, cellsIn, intersect, product, slabs } from '../../volume/box.js';
import { aligned, bytesOf, bytesPerCell, type FieldArray, viewAs } from '../../volume/field-type.js';
import { copyBox, denseGrid, type Grid } from '../../volume/grid.js';
import type { StoredField } from '../fields/catalogue.js';
import { isOnMpi, type Setup } from '../setup.js';
import { ranksFor } from '../transport/ranks.js';
import type { FieldFile } from './files.js';
import type { InjectedFaults } from './injected-faults.js';
import type { RankWorkers, WorkerRef } from './local-workers.js';
import type { Answer, Argument, Method } from './protocol.js';
import { type BurstOrder, type BurstReport, mergeReports, type Until, type WorkerReport } from './reports.js';
import { UntilChannel } from './until-channel.js';

/** Fields go to and from the workers in slabs of this size, so that no second copy of one is ever made. */
const SLAB_BYTES = 2 ** 21;

/**
 * Any part may be left out, except the rounds and the params. The strategy and the depth are then the plan's, the
 * amounts are 0, and inner loops stop when first asked. `goesOn` says that more steps are likely to follow.
 */
export type GroupOrder = Partial<BurstOrder> &
  Pick<BurstOrder, 'rounds' | 'params'> & { readonly until?: Until; readonly goesOn?: boolean };

/** For each device, how many workers it has. */
export function workerCounts(assignments: readonly Assignment[]): number[] {
  const counts: number[] = [];
  for (const { device } of assignments) counts[device] = (counts[device] ?? 0) + 1;
  return counts;
}

/** For a solver's only worker, if it shares this thread's memory and the two can run at once. */
function untilChannelFor(setup: Setup): UntilChannel | undefined {
  const loops = setup.program.solver?.loops.filter(({ until }) => until) ?? [];
  const isThread = setup.devices[0].capabilities.worker === 'thread' && !isOnMpi(setup);
  if (loops.length === 0 || !isThread || usableCores() < 2) return undefined;
  return new UntilChannel(UntilChannel.memoryFor(Math.max(...loops.map(({ values }) => values.length))));
}

/** The memory that slabs pass through to and from each thread. It outlasts a run, as the thread does. */
const staging = new WeakMap<WorkerRef, SharedArrayBuffer>();

/**
 * The workers of one plan, with their tiles. It knows nothing of a volume: tiles start as zeros.
 * Make one request at a time. After an error the group is only good for closing.
 */
export class WorkerGroup {
  readonly assignments: readonly Assignment[];
  readonly handles: readonly WorkerRef[];
  /** Whether a burst has begun and not ended, so that the tiles are at no one step. */
  isMidBurst = false;
  private readonly channel: UntilChannel | undefined;
  private readonly swapAhead = new SwapAhead();
  private grids: readonly TiledGrid[];
  /** The params with which derived fields and the halos of constant fields were filled, unless they are out of date. */
  private preparedWith: readonly number[] | undefined;

  private constructor(
    public setup: Setup,
    private readonly ranks: readonly RankWorkers[],
  ) {
    const { program, plan } = setup;
    this.assignments = assignmentsOf(plan);
    this.grids = tileGrids(program, plan.tileSizes, plan.haloDepth);
    const handles = new Map(ranks.flatMap((rank) => [...rank.handles]));
    this.handles = this.assignments.map((_, worker) => handles.get(worker)!);
    this.channel = this.handles.length === 1 ? untilChannelFor(setup) : undefined;
  }

  static async open(setup: Setup, faults: InjectedFaults = {}): Promise<WorkerGroup> {
    const ranks = await ranksFor(isOnMpi(setup));
    const group = new WorkerGroup(setup, ranks.startWorkers(setup, faults));
    try {
      await Promise.all(group.ranks.map(({ ready }) => ready));
      return group;
    } catch (error) {
      await group.close();
      throw error;
    }
  }

  /** Runs rounds of any depth up to the plan's. No halo passes through here. */
  async burst(order: GroupOrder): Promise<BurstReport> {
    const { rounds, params } = order;
    const needsConstants = rounds.some(({ kind }) => kind === 'steps');
    const bytesBefore = needsConstants ? await this.prepare(params) : 0;
    const report = await this.perform(order);
    if (rounds.some(({ kind }) => kind === 'init')) this.preparedWith = undefined;
    return { ...report, bytesSent: bytesBefore + report.bytesSent };
  }

  /** Copies a box of one of a grid's `fields` from the tiles that own it. */
  read(field: number, box: Box, into: Grid, grid = 0): Promise<void> {
    return this.eachSlab(grid, field, box, async (handle, tile, slab, shared) => {
      const bytes = await handle.ask('read', { grid, tile, field, box: slab, into: shared });
      copyBox(this.viewOf(grid, field, slab, aligned(bytes)), into, slab);
    });
  }

  write(field: number, box: Box, from: Grid, grid = 0): Promise<void> {
    const { program } = this.grids[grid].halos;
    this.swapAhead.forget();
    // The next burst swaps the halos of the fields that steps write.
    if (this.setup.program.solver || !steppedFields(program).includes(field)) this.preparedWith = undefined;
    return this.eachSlab(grid, field, box, (handle, tile, slab, shared) => {
      const bytes = shared ?? new Uint8Array(cellsIn(slab) * bytesPerCell(program.slots[field]));
      copyBox(from, this.viewOf(grid, field, slab, bytes), slab);
      return handle.ask('write', { grid, tile, field, box: slab, bytes });
    });
  }

  /** One of `program.smallFields`. */
  async readSmall(small: number): Promise<FieldArray> {
    const { type, shape } = this.setup.program.smallFields[small];
    const { buffer, byteOffset } = aligned(await this.handles[0].ask('readSmall', small));
    return viewAs(type, buffer, byteOffset, product(shape));
  }

  async writeSmall(small: number, cells: FieldArray): Promise<void> {
    this.preparedWith = undefined;
    // A view would be sent with all the memory behind it.
    await this.askAll('writeSmall', { small, bytes: bytesOf(cells.slice()) });
  }

  /** Has every worker read its own part of a file. None is still at it when this rejects. */
  async loadOwnCells(file: FieldFile): Promise<void> {
    this.preparedWith = undefined;
    this.swapAhead.forget();
    await allInOrder(this.handles.map((handle) => handle.ask('load', file)));
  }

  async saveOwnCells(file: FieldFile): Promise<void> {
    await allInOrder(this.handles.map((handle) => handle.ask('save', file)));
  }

  /** For each field, its cells that are NaN or infinite. */
  async countNonFinite(fields: readonly StoredField[]): Promise<number[]> {
    const counts = await this.askAll('countNonFinite', fields);
    return fields.map((_, field) => counts.reduce((sum, own) => sum + own[field], 0));
  }

  /** Moves the cuts, and gives the bytes that went between workers. */
  async recut(tileSizes: number[][]): Promise<number> {
    const plan = { ...this.setup.plan, tileSizes };
    this.preparedWith = undefined;
    this.swapAhead.forget();
    const sent = await this.askAll('recut', plan);
    this.setup = { ...this.setup, plan };
    this.grids = tileGrids(this.setup.program, tileSizes, plan.haloDepth);
    return sent.reduce((sum, bytes) => sum + bytes);
  }

  /** Frees the tiles and the devices, and gives the workers back to the pool. */
  async close(): Promise<void> {
    await Promise.all(this.ranks.map((rank) => rank.close()));
  }

  private askAll<M extends Method>(method: M, argument: Argument<M>): Promise<Answer<M>[]> {
    return Promise.all(this.handles.map((handle) => handle.ask(method, argument)));
  }

  /** Fills in what steps take for granted, if it is out of date. Gives the bytes that it sent. */
  private async prepare(params: readonly number[]): Promise<number> {
    const derives = gridsOf(this.setup.program).some(({ sequences }) => sequences.derive.length > 0);
    const known = this.preparedWith;
    if (known && (!derives || params.every((value, index) => Object.is(value, known[index])))) return 0;
    const rounds: Round[] = derives ? [{ kind: 'derive' }, { kind: 'constants' }] : [{ kind: 'constants' }];
    const { bytesSent } = await this.perform({ rounds, params });
    this.preparedWith = params;
    return bytesSent;
  }

  private async perform({ until = () => true, goesOn = false, ...given }: GroupOrder): Promise<BurstReport> {
    const { program, plan } = this.setup;
    const { placement, schedule, transfers, haloDepth: depth } = plan;
    const steps = given.rounds.reduce((sum, round) => sum + stepsIn(round), 0);
    const amounts = given.amounts ?? new Float64Array(steps * program.injected.length);
    const defaults = { firstStep: 0, tracing: false, depth, strategy: { placement, schedule, transfers } };
    const hidesSwaps =
      (given.strategy ?? plan).schedule !== 'bulk' && !program.solver && this.handles.length > 1;
    const start = now();
    this.isMidBurst = true;
    let answers = await this.askAll('burst', {
      ...defaults,
      ...given,
      rounds: this.swapAhead.around(given.rounds, goesOn && hidesSwaps),
      steps,
      amounts,
      untilMemory: this.channel?.memory,
    });
    // The workers walk in step, so they all have the same question or none has.
    while ('loop' in answers[0]) {
      const resumed = this.askAll('resume', await until(answers[0]));
      [answers] = await Promise.all([resumed, this.channel?.serve(until)]);
    }
    this.isMidBurst = false;
    return mergeReports(program, answers as WorkerReport[], steps, (now() - start) / 1000);
  }

  private viewOf(grid: number, field: number, box: Box, { buffer, byteOffset }: Uint8Array): Grid {
    const type = this.grids[grid].halos.program.slots[field];
    return denseGrid(viewAs(type, buffer, byteOffset, cellsIn(box)), box);
  }

  /** A thread of this process is given `shared` memory for each slab. */
  private async eachSlab(
    grid: number,
    field: number,
    box: Box,
    move: (handle: WorkerRef, tile: number, slab: Box, shared?: Uint8Array) => Promise<void>,
  ): Promise<void> {
    const { halos, parents } = this.grids[grid];
    const cellBytes = bytesPerCell(halos.program.slots[field]);
    const owners = workerOfTiles(this.assignments);
    await Promise.all(
      this.handles.map(async (handle, worker) => {
        const { capabilities, rank } = this.setup.devices[this.assignments[worker].device];
        const memory =
          capabilities.worker === 'thread' &&
          !rank &&
          remember(staging, handle, () => new SharedArrayBuffer(SLAB_BYTES));
        for (const [tile, parent] of parents.entries()) {
          if (owners[parent] !== worker) continue;
          for (const slab of slabs(intersect(box, halos.tiling.boxes[tile]), SLAB_BYTES / cellBytes))
            await move(
              handle,
              tile,
              slab,
              memory ? new Uint8Array(memory, 0, cellsIn(slab) * cellBytes) : undefined,
            );
        }
      }),
    );
  }
}
