import { setImmediate } from 'node:timers/promises';
import type { Device, DeviceTile } from '../../device/device.js';
import type { TiledGrid } from '../../halo/grids.js';
import type { Halos } from '../../halo/halos.js';
import { Scheduler } from '../../halo/scheduler.js';
import type { Strategy } from '../../halo/strategy.js';
import type { Piece, Round, Sweep } from '../../halo/tasks.js';
import { type Assignment, workerOfTiles } from '../../plan/assignments.js';
import type { Program } from '../../stencil/program.js';
import { remember } from '../../system/memo.js';
import { type Box, cellsIn, intersect, slabs } from '../../volume/box.js';
import { arrayTypes, bytesOf, type FieldArray } from '../../volume/field-type.js';
import type { Peers } from '../transport/peers.js';
import { execute } from './executor.js';
import type { Timeline } from './timeline.js';

/** Cells go between a tile and its host in slabs of at most this many. */
const SLAB_CELLS = 2 ** 19;

/** By strategy. They keep their task graphs for as long as the program is run again with the same cuts. */
const schedulers = new WeakMap<Halos, Map<string, Scheduler>>();

/** A round of a grid that is one tile. It waits for nothing, so it needs no task graph. */
export interface LoneRound {
  readonly wraps: readonly Piece[];
  readonly sweeps: readonly Sweep[];
  readonly renames: readonly number[];
}

export interface RoundContext {
  readonly strategy: Strategy;
  readonly peers: Peers;
  readonly timeline: Timeline;
}

/** One worker's tiles of one volume, under one set of cuts. */
export class ResidentGrid {
  readonly program: Program;
  readonly halos: Halos;
  /** Its own tiles, by number. */
  readonly tiles = new Map<number, DeviceTile>();
  /** For every tile, the worker that owns it. */
  readonly workerOfTile: readonly number[];
  /** For each slot, the buffer that has it between rounds. It is the same in every tile. */
  buffers: readonly number[];
  private readonly parents: readonly number[];

  constructor(
    { halos, parents }: TiledGrid,
    readonly device: Device,
    private readonly assignments: readonly Assignment[],
    private readonly worker: number,
  ) {
    const owners = workerOfTiles(assignments);
    this.halos = halos;
    this.parents = parents;
    this.program = halos.program;
    this.workerOfTile = parents.map((parent) => owners[parent]);
    this.buffers = [...this.program.slots.keys()];
  }

  async createTiles(): Promise<void> {
    const { halos, workerOfTile, assignments, worker } = this;
    const onDevice = [...workerOfTile.keys()].filter(
      (tile) => assignments[workerOfTile[tile]].device === assignments[worker].device,
    );
    const own = onDevice.filter((tile) => workerOfTile[tile] === worker);
    if (own.length === 0) return;
    const capacity = halos.capacity(onDevice);
    for (const tile of own) {
      const spec = { storage: halos.storage(tile), capacity, sides: halos.sides(tile) };
      this.tiles.set(tile, await this.device.createTile(spec));
    }
  }

  destroyTiles(): void {
    for (const tile of this.tiles.values()) tile.destroy();
    this.tiles.clear();
  }

  /** `strategy` places the outermost grid's tiles. */
  schedulerFor(strategy: Strategy): Scheduler {
    const known = remember(schedulers, this.halos, () => new Map<string, Scheduler>());
    return remember(known, JSON.stringify(strategy), () => {
      const placement = this.parents.map((parent) => strategy.placement[parent]);
      return new Scheduler(this.halos, { ...strategy, placement });
    });
  }

  /** Does this worker's share of some rounds. The device may still be at work when it resolves. */
  async run(
    rounds: readonly Round[],
    firstStep: number,
    { strategy, peers, timeline }: RoundContext,
  ): Promise<void> {
    const { program, device, tiles, workerOfTile } = this;
    const context = { slots: program.slots, device, tiles, workerOfTile, peers, timeline };
    this.buffers = await execute(
      context,
      this.schedulerFor(strategy).graphs(rounds),
      firstStep,
      this.buffers,
    );
  }

  loneRound(round: Round, strategy: Strategy): LoneRound {
    const [, { tasks, renames }] = this.schedulerFor(strategy).graphs([round]);
    return {
      wraps: tasks.flatMap((task) => (task.kind === 'wrap' ? task.message.pieces : [])),
      sweeps: tasks.flatMap((task) => (task.kind === 'compute' ? task.sweeps : [])),
      renames,
    };
  }

  /** As `run`, for a grid that is one tile. */
  runAlone({ wraps, sweeps, renames }: LoneRound, firstStep: number): Promise<void> {
    const { buffers } = this;
    const tile = this.tiles.get(0)!;
    if (wraps.length > 0)
      tile.wrap(wraps.map(({ field, box, source }) => ({ buffer: buffers[field], box, source })));
    this.buffers = renames.map((slot) => buffers[slot]);
    return tile.compute(sweeps, buffers, firstStep);
  }

  read(tile: number, slot: number, box: Box, into: Uint8Array): Promise<void> {
    return this.tiles.get(tile)!.read([{ buffer: this.buffers[slot], box }], into);
  }

  write(tile: number, slot: number, box: Box, from: Uint8Array): Promise<void> {
    return this.tiles.get(tile)!.write([{ buffer: this.buffers[slot], box }], from);
  }

  /** The slabs of this worker's own cells, or of those `within` a box, with memory that the next one reuses. */
  async *ownSlabs(slot: number, within?: Box): AsyncGenerator<{ tile: number; box: Box; cells: FieldArray }> {
    let memory: FieldArray | undefined;
    for (const tile of this.tiles.keys()) {
      const own = this.halos.tiling.boxes[tile];
      for (const box of slabs(within ? intersect(own, within) : own, SLAB_CELLS)) {
        const length = cellsIn(box);
        // The caller takes a worker that does not answer for a frozen one.
        if (memory) await setImmediate();
        if (!memory || memory.length < length) memory = new arrayTypes[this.program.slots[slot]](length);
        yield { tile, box, cells: memory.subarray(0, length) };
      }
    }
  }

  /** As `ownSlabs`, with the cells fetched. */
  async *ownCells(slot: number, within?: Box): AsyncGenerator<{ box: Box; cells: FieldArray }> {
    for await (const { tile, box, cells } of this.ownSlabs(slot, within)) {
      await this.read(tile, slot, box, bytesOf(cells));
      yield { box, cells };
    }
  }
}
