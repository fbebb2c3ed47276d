/** A step's time on devices whose speeds and links are known. It builds no task graph, so it is quick. */
import { steppedFields } from '../../halo/reach.js';
import type { Tiling } from '../../halo/tiling.js';
import type { Program } from '../../stencil/program.js';
import { product, shapeOf } from '../../volume/box.js';
import { rowMajorStrides } from '../../volume/grid.js';
import { fieldBytes, isStreamed, type Residence } from '../memory.js';
import { sum } from '../numbers.js';
import { gridsFor, reachOf, type TileShape, withHalo } from '../shapes.js';
import { secondsForWork, type Speed, withVisits, workOfPacking, workOfRound } from './compute.js';
import { secondsFor, segmentFor } from './curve.js';
import { faceBytes } from './demand.js';
import { chunkBytesOf, type Leg, type Routes, SMALL_BYTES } from './links.js';
import { partsOf } from './solver.js';

/** All that costs depend on in a machine, whether that is the simulator's truth or what probes found. */
export interface CostModel {
  readonly routes: Routes;
  readonly speeds: readonly Speed[];
}

/** Which cells go to which of a machine's devices. */
export interface Partition {
  readonly tileSizes: number[][];
  /** For each tile, its device's index in the machine. */
  readonly owners: readonly number[];
  /** For each device of the machine, its threads if it has any tile. */
  readonly threads: readonly number[];
}

export interface PlacedTile extends TileShape {
  readonly device: number;
  /** The tiles across its faces, other than itself. */
  readonly neighbours: readonly { readonly axis: number; readonly tile: number }[];
}

export function placedTiles({ wraps }: Program, { tileSizes, owners }: Partition): PlacedTile[] {
  const counts = tileSizes.map(({ length }) => length);
  const strides = rowMajorStrides(counts);
  return owners.map((device, tile) => {
    const sizes: number[] = [];
    const sides: number[] = [];
    const neighbours: { axis: number; tile: number }[] = [];
    counts.forEach((count, axis) => {
      const index = Math.floor(tile / strides[axis]) % count;
      const beside = [index - 1, index + 1].filter((other) => wraps[axis] || (other >= 0 && other < count));
      sizes.push(tileSizes[axis][index]);
      sides.push(beside.length);
      for (const other of count > 1 ? beside : [])
        neighbours.push({ axis, tile: tile + (((other + count) % count) - index) * strides[axis] });
    });
    return { device, sizes, sides, neighbours };
  });
}

/** The bytes that a round puts on each one-way channel. */
class Loads {
  private readonly bytes: number[];

  constructor(private readonly routes: Routes) {
    this.bytes = routes.capacities.map(() => 0);
  }

  add(legs: readonly Leg[], bytes: number): void {
    for (const { channels } of legs) for (const channel of channels) this.bytes[channel] += bytes;
  }

  /** How long a leg's busiest channel is in use. */
  busy({ channels }: Leg): number {
    let most = 0;
    for (const channel of channels)
      most = Math.max(most, this.bytes[channel] / this.routes.capacities[channel]);
    return most;
  }

  /** The last of all messages ends when its busiest leg is done. In a good order, only one chunk waits for the others. */
  seconds(legs: readonly Leg[], bytes: number): number {
    let [inTurn, queueing] = [0, 0];
    for (const leg of legs) {
      const { latency, bytesPerSecond } = segmentFor(leg.curve, bytes);
      const chunk = Math.min(bytes, chunkBytesOf(bytes)) / bytesPerSecond;
      inTurn += latency + chunk;
      queueing = Math.max(queueing, this.busy(leg) - chunk);
    }
    return inTurn + queueing;
  }
}

/** The share of a swap that even a good schedule loses to contention. */
const UNHIDDEN = 0.05;

/** The seconds that go into a tile's round. */
interface RoundTimes {
  readonly speed: Speed;
  readonly computing: number;
  /** Until its last message has arrived, and for how long its busiest link is in use. */
  readonly swapping: number;
  readonly busy: number;
  /** What its large and its small messages take of the device's compute queue. */
  readonly packing: number;
  readonly blocking: number;
}

/** A tile's round under whichever schedule suits it. */
function bestRound(program: Program, tile: PlacedTile, depth: number, times: RoundTimes): number {
  const { speed, computing, swapping, busy, packing, blocking } = times;
  const work = workOfRound(program, tile, depth);
  const withBoxes = (more: number) =>
    computing + secondsForWork(speed, { cells: 0, launches: more * work.launches, phases: 1, depth });
  // `overlap` computes a rim before its swap, in a box for each face, and the core during it.
  const reach = reachOf(program);
  const core = tile.sizes.map((size, axis) =>
    Math.max(0, size - (tile.sides[axis] * reach[axis] * (3 * depth - 1)) / 2),
  );
  const underCore = (computing * product(core) * work.launches) / work.cells;
  const overlap = withBoxes(tile.neighbours.length) + Math.max(blocking, swapping - underCore);
  // `split` swaps one half's faces while it computes the other half.
  const isSlab = tile.neighbours.every(({ axis }) => axis === tile.neighbours[0].axis);
  const split = withBoxes(1) + Math.max(blocking, (isSlab ? swapping / 2 : swapping) - computing / 2);
  const bulk = computing + packing + Math.max(blocking, swapping);
  return Math.min(bulk, Math.max(packing + Math.min(overlap, split), busy) + UNHIDDEN * swapping);
}

function secondsOfPlainTiles(
  program: Program,
  { routes, speeds }: CostModel,
  partition: Partition,
  depth: number,
  held: readonly Residence[],
): number[] {
  const tiles = placedTiles(program, partition);
  const streams = (device: number) => device in held && isStreamed(held[device]);
  const loads = new Loads(routes);
  const [counts, computing] = [speeds.map(() => 0), speeds.map(() => 0)];
  for (const { device } of tiles) counts[device]++;
  const cellBytes = (fields?: number[]) => fieldBytes(program, fields) / product(program.shape);

  const messages = tiles.map((tile) => {
    const { device, sizes, neighbours } = tile;
    // Tiles beyond a device's threads take turns.
    const threads = partition.threads[device];
    const seconds = secondsForWork(
      speeds[device],
      workOfRound(program, tile, depth),
      Math.max(1, threads / counts[device]),
    );
    computing[device] =
      counts[device] > threads ? computing[device] + seconds / threads : Math.max(computing[device], seconds);
    if (streams(device)) {
      loads.add([routes.down[device]], cellBytes() * product(withHalo(program, tile, depth)));
      loads.add([routes.up[device]], cellBytes(steppedFields(program)) * product(sizes));
    }
    return neighbours.flatMap(({ axis, tile: other }) => {
      const bytes = (faceBytes(program, axis, depth) * product(sizes)) / sizes[axis];
      // The halos of streamed tiles are already in host memory.
      const [from, to] = [device, tiles[other].device].map((end) => (streams(end) ? null : end));
      const legs = routes.legs(from, to);
      loads.add(legs, bytes);
      return bytes > 0 ? [{ legs, bytes }] : [];
    });
  });

  return tiles.map((tile, index) => {
    const { device } = tile;
    if (streams(device)) {
      const ways = [routes.down[device], routes.up[device]];
      const visiting = sum(ways.map((leg) => loads.busy(leg) + counts[device] * leg.curve[0].latency));
      return withVisits(computing[device], visiting, held[device]) / depth;
    }
    let [swapping, busy, packing, blocking] = [0, 0, 0, 0];
    for (const { legs, bytes } of messages[index]) {
      // As much comes in across a face as goes out.
      if (bytes > SMALL_BYTES) packing += 2 * secondsForWork(speeds[device], workOfPacking(program, bytes));
      else
        blocking += secondsFor(routes.up[device].curve, bytes) + secondsFor(routes.down[device].curve, bytes);
      swapping = Math.max(swapping, loads.seconds(legs, bytes));
      for (const leg of legs) busy = Math.max(busy, loads.busy(leg));
    }
    const times = { speed: speeds[device], computing: computing[device], swapping, busy, packing, blocking };
    return bestRound(program, tile, depth, times) / depth;
  });
}

/** Workers read their totals from their devices, and exchange them in as many turns as it takes to double up to all. */
function allReduceSeconds({ routes }: CostModel, { owners }: Partition): number {
  const reading = Math.max(...owners.map((device) => routes.up[device].curve[0].latency));
  const exchange = routes.across(owners[0], owners[owners.length - 1])?.curve[0].latency ?? 0;
  return reading + Math.ceil(Math.log2(owners.length)) * exchange;
}

function sizesOf({ boxes, counts }: Tiling): number[][] {
  const strides = rowMajorStrides(counts);
  return counts.map((count, axis) =>
    Array.from({ length: count }, (_, index) => shapeOf(boxes[index * strides[axis]])[axis]),
  );
}

/** Every tile waits for the slowest at each part of a solver's step. */
function secondsOfSolver(
  solver: Program,
  model: CostModel,
  partition: Partition,
  depth: number,
  held: readonly Residence[],
): number {
  const grids = gridsFor(solver, { tileSizes: partition.tileSizes, haloDepth: depth });
  const parts = partsOf(solver).map(({ grid, program, times, maxDepth, reduces }) => {
    const { halos, parents } = grids[grid];
    const owners = parents.map((parent) => partition.owners[parent]);
    const own = { ...partition, tileSizes: sizesOf(halos.tiling), owners };
    const slowest = Math.max(
      ...secondsOfPlainTiles(program, model, own, Math.min(halos.depth, maxDepth), held),
    );
    return times * (slowest + (reduces ? allReduceSeconds(model, partition) : 0));
  });
  return sum(parts);
}

/**
 * Each tile's seconds for a step, from the sizes of its faces and the load on each link. The slowest sets the pace.
 * `held` says, for each device of the machine, how it holds its tiles.
 */
export function secondsOfTiles(
  program: Program,
  model: CostModel,
  partition: Partition,
  depth: number,
  held: readonly Residence[] = [],
): number[] {
  if (!program.solver) return secondsOfPlainTiles(program, model, partition, depth, held);
  return Array<number>(partition.owners.length).fill(secondsOfSolver(program, model, partition, depth, held));
}
