import type { CellLayout } from '../../codegen/cpu/layout.js';
import { accessesOf } from '../../halo/reach.js';
import { skewsOf } from '../../halo/skew.js';
import type { Sweep } from '../../halo/tasks.js';
import { Tiling } from '../../halo/tiling.js';
import type { Pass, Program } from '../../stencil/program.js';
import { type Box, cellsIn, hull } from '../../volume/box.js';
import { roundUp } from '../packing.js';

/**
 * Temporal blocking. Several sweeps are done on one block while it is in cache, each trailing the one
 * before by its skew, so that the blocks are parallelograms in space and time:
 *
 *     sweep 2   aabbbbccccdddddd
 *     sweep 1   aaabbbbccccddddd
 *     sweep 0   aaaabbbbccccdddd
 *
 * No cell is computed twice, and two buffers are still enough.
 */
export interface Wave {
  readonly strips: readonly Strip[];
  /** Around all the strips, and starting on a whole vector. */
  readonly box: Box;
  /** The last strip's. */
  readonly skew: readonly number[];
  readonly blockSize: readonly number[];
  /** The axes in the order that blocks are visited. The last is the front, along which data is reused most. */
  readonly visitOrder: readonly number[];
}

/** One box of one sweep. */
export interface Strip extends Box {
  readonly sweep: Sweep;
  readonly skew: readonly number[];
  /** What to add to a cell to get its index, which is not 0 past a periodic seam. */
  readonly lap: readonly number[];
}

/** What a tile's waves are made from. */
export interface WaveSettings {
  readonly program: Program;
  readonly layout: CellLayout;
  readonly block: readonly number[];
  readonly maxStrips: number;
}

/** A wave that does not lean keeps only a few rows in the cache, so they can be longer and more, which suits prefetching. */
const [UPRIGHT_ROW_FACTOR, UPRIGHT_WIDTH_FACTOR] = [2, 4];

function readsWrappedIndex(pass: Pass, { wraps }: Program): boolean {
  return pass.kind === 'kernel' && pass.nodes.some((node) => 'axis' in node && wraps[node.axis]);
}

/** Skews along the rows go in whole vectors, so that blocks meet on vector boundaries. */
function alignedSkews({ program, layout }: WaveSettings, sweeps: readonly Sweep[]): number[][] {
  let [exact, aligned] = [0, 0];
  return skewsOf(program, sweeps).map((skew) => {
    aligned += roundUp(skew[layout.rowAxis] - exact, layout.align);
    exact = skew[layout.rowAxis];
    return skew.with(layout.rowAxis, aligned);
  });
}

function stripsOf(settings: WaveSettings, sweeps: readonly Sweep[]): Strip[] {
  const { program } = settings;
  const skews = alignedSkews(settings, sweeps);
  const whole = new Tiling(program.shape.map((size) => [size]));
  const cutsAtSeams = program.passes.map((pass) => readsWrappedIndex(pass, program));
  return sweeps.flatMap((sweep, index) =>
    sweep.boxes
      .flatMap((box) => (cutsAtSeams[sweep.pass] ? whole.shares(box) : [{ box, source: box }]))
      .map(({ box: { low, high }, source }) => {
        return {
          low,
          high,
          sweep,
          skew: skews[index],
          lap: source.low.map((cell, axis) => cell - low[axis]),
        };
      }),
  );
}

function waveOf({ program, layout, block }: WaveSettings, strips: readonly Strip[]): Wave {
  const { order, rowAxis, align } = layout;
  const { low, high } = hull(strips);
  const start = low.with(rowAxis, Math.floor(low[rowAxis] / align) * align);
  const { skew } = strips[strips.length - 1];
  const lengths = high.map((end, axis) => end + skew[axis] - start[axis]);
  const isUpright = skew.every((cells) => cells === 0);
  const factorOf = (axis: number): number =>
    axis === rowAxis
      ? UPRIGHT_ROW_FACTOR
      : axis === order.at(-2) && order.length > 2
        ? UPRIGHT_WIDTH_FACTOR
        : 1;
  const wanted = isUpright ? block.map((cells, axis) => factorOf(axis) * cells) : block;
  const blockSize = wanted.map((cells, axis) => {
    const isUncut = cells >= Math.min(high[axis] - low[axis], program.shape[axis]);
    return isUncut ? lengths[axis] : roundUp(cells, axis === rowAxis ? align : 1);
  });
  const [front = order[0]] = order
    .filter((axis) => lengths[axis] > blockSize[axis])
    .sort((a, b) => blockSize[a] - blockSize[b]);
  const visitOrder = [...order.filter((axis) => axis !== front), front];
  return { strips, box: { low: start, high }, skew, blockSize, visitOrder };
}

export function stepsIn(sweeps: readonly Sweep[]): number {
  return sweeps[sweeps.length - 1].step - sweeps[0].step + 1;
}

/** Cuts sweeps into as few groups of at most `steps` steps as can be, and as even. */
export function groupsOf(sweeps: readonly Sweep[], steps: number): Sweep[][] {
  const total = stepsIn(sweeps);
  const groups = Array.from({ length: Math.ceil(total / steps) }, (): Sweep[] => []);
  for (const sweep of sweeps)
    groups[Math.floor(((sweep.step - sweeps[0].step) * groups.length) / total)].push(sweep);
  return groups.filter((group) => group.length > 0);
}

/** The waves that do a group of sweeps, one after another. There is one unless it would have too many strips. */
export function wavesOf(settings: WaveSettings, sweeps: readonly Sweep[]): Wave[] {
  const strips = stripsOf(settings, sweeps);
  const waves = [];
  while (strips.length > 0) waves.push(waveOf(settings, strips.splice(0, settings.maxStrips)));
  return waves;
}

/** The sweeps of a wave that write buffers which no other one of its sweeps touches. */
export function loneWriters(program: Program, { strips }: Wave): Set<Sweep> {
  const accesses = accessesOf(program);
  const sweeps = [...new Set(strips.map(({ sweep }) => sweep))];
  const users = program.slots.map(() => 0);
  for (const { pass, slots } of sweeps) {
    for (const slot of new Set([...accesses[pass].radius.keys(), ...accesses[pass].writes]))
      users[slots[slot]]++;
  }
  const writesAlone = ({ pass, slots }: Sweep): boolean =>
    accesses[pass].writes.every((slot) => accesses[pass].radius.has(slot) || users[slots[slot]] === 1);
  return new Set(sweeps.filter(writesAlone));
}

/** Loading, storing and looping cost each cell about as much as so many nodes. */
const CELL_OVERHEAD = 8;

/** Roughly how many operations a wave takes. */
export function workOf({ passes }: Program, { strips }: Wave): number {
  return strips.reduce((sum, strip) => {
    const pass = passes[strip.sweep.pass];
    return pass.kind === 'kernel' ? sum + cellsIn(strip) * (pass.nodes.length + CELL_OVERHEAD) : sum;
  }, 0);
}
