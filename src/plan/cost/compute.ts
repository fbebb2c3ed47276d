/** What computing costs. The default plan, the tuner and the simulator all use these formulas, with other speeds. */
import { bytesInSlots, type Program } from '../../stencil/program.js';
import { product } from '../../volume/box.js';
import { axisOrder } from '../axis-order.js';
import type { Capabilities } from '../capabilities.js';
import { isStreamed, type Residence } from '../memory.js';
import { sum } from '../numbers.js';
import { type TileShape, withHalo } from '../shapes.js';
import { partsOf } from './solver.js';

/** How fast one thread, or one GPU, runs one program. */
export interface Speed {
  /** For each cell that a pass visits. */
  readonly secondsPerCell: number;
  /** The same, but once in a round: on a CPU only the first step has to fetch its cells from memory. */
  readonly secondsPerFetchedCell: number;
  /** For each box that a pass is started on. */
  readonly secondsPerLaunch: number;
  /** What the host spends on each of a round's phases, whatever its size. */
  readonly secondsPerPhase: number;
}

/** Some of a tile's computing in a round of `depth` steps. */
export interface Work {
  /** Over all passes and steps, redundant cells included. */
  readonly cells: number;
  readonly launches: number;
  readonly phases: number;
  readonly depth: number;
}

export function secondsForWork(speed: Speed, { cells, launches, phases, depth }: Work, threads = 1): number {
  const perCell = speed.secondsPerCell + speed.secondsPerFetchedCell / depth;
  return (cells * perCell) / threads + launches * speed.secondsPerLaunch + phases * speed.secondsPerPhase;
}

/** The kernels that a step of a plain program starts, each of which visits every cell. */
export function passesOf({ sequences, passes }: Program): number {
  return Math.max(1, sequences.step.filter((pass) => passes[pass].kind === 'kernel').length);
}

/** A step on one tile: its launches, and its visits to cells for each cell of the outermost grid. */
export function sizeOfStep(program: Program): { visits: number; launches: number } {
  const parts = program.solver ? partsOf(program) : [{ program, times: 1 }];
  const launches = parts.map((part) => part.times * passesOf(part.program));
  const visits = parts.map(
    (part, index) => (launches[index] * product(part.program.shape)) / product(program.shape),
  );
  return { visits: sum(visits) || 1, launches: sum(launches) || 1 };
}

/** A tile's round in one phase. Its halo shrinks with each step, so on average half of it is computed. */
export function workOfRound(program: Program, tile: TileShape, depth: number): Work {
  const launches = passesOf(program) * depth;
  return { cells: launches * product(withHalo(program, tile, (depth - 1) / 2)), launches, phases: 1, depth };
}

/** Packing a large message, or unpacking it: one kernel that reads and writes each byte. */
export function workOfPacking(program: Program, bytes: number): Work {
  return { cells: (2 * bytes) / bytesInSlots(program), launches: 1, phases: 0, depth: Infinity };
}

/** The share of the shorter of computing and copying that shows even when they run side by side. */
const UNHIDDEN_VISITS = 0.25;

/** A round's time on a device. One that streams also spends `visiting` on carrying its tiles there and back. */
export function withVisits(computing: number, visiting: number, residence: Residence): number {
  if (!isStreamed(residence)) return computing;
  const shown = residence === 'two at a time' ? UNHIDDEN_VISITS : 1;
  return Math.max(computing, visiting) + shown * Math.min(computing, visiting);
}

type CostClass = Capabilities['costClass'];

/** What stands in for timings, in cell updates. */
const UNTIMED: Record<CostClass, { fetch: number; round: number; visit: number }> = {
  // A round sweeps memory once, which takes a little longer than a step in cache. A visit is a few copies.
  cpu: { fetch: 1.2, round: 200_000, visit: 8 },
  // A round includes a swap's latency. A visit sets PCIe against the card's own memory.
  gpu: { fetch: 0, round: 2_000_000, visit: 40 },
};

/** A cut across the rows makes them shorter and its halos scattered, which costs as much as this many cells in each. */
const ROW_CUT_CELLS = 16;

/** A worker whose device has not been timed. */
export interface UntimedWorker {
  readonly costClass: CostClass;
  readonly threads: number;
  readonly residence: Residence;
}

/** What a step on one of some even `tiles` costs for each of its own cells, in cell updates of one thread. */
export function untimedCost(
  program: Program,
  tiles: readonly number[],
  tile: TileShape,
  depth: number,
  { costClass, threads, residence }: UntimedWorker,
): number {
  const { fetch, round, visit } = UNTIMED[costClass];
  const secondsPerCell = 1 / passesOf(program);
  const speed = { secondsPerCell, secondsPerFetchedCell: 0, secondsPerLaunch: 0, secondsPerPhase: round };
  const computing =
    threads * secondsForWork(speed, workOfRound(program, tile, depth), threads) + fetch * product(tile.sizes);
  const visiting = visit * product(withHalo(program, tile, depth));
  const rowAxis = axisOrder(program.shape).at(-1)!;
  const rowCuts = ((tiles[rowAxis] - 1) * ROW_CUT_CELLS) / program.shape[rowAxis];
  return (
    withVisits(computing, visiting, residence) / depth / (product(program.shape) / product(tiles)) + rowCuts
  );
}
