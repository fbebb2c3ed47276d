/**
 * How threads share a wave. Cuts along an axis leave regions that shrink from sweep to sweep, and so need nothing from
 * one another. Between them are regions that grow, each of which is ready once its two neighbours are done:
 *
 *     sweep 2   aaaaaaxxxxbbbbyyyycccccc
 *     sweep 1   aaaaaaaxxbbbbbbyyccccccc
 *     sweep 0   aaaaaaaabbbbbbbbcccccccc
 *
 * Cuts along several axes combine. Threads share the buffers, so there is no halo and no cell is computed twice.
 */
import { MAX_STACK_HEIGHT } from '../../codegen/cpu/stack.js';
import type { Sweep } from '../../halo/tasks.js';
import { combinations, product } from '../../volume/box.js';
import { rowMajorStrides } from '../../volume/grid.js';
import { groupsOf, stepsIn, type Wave, type WaveSettings, wavesOf, workOf } from './waves.js';

/** Along one axis, a region has the cells from `low + slope * skew` up to `high - slope * skew`. */
export interface Span {
  readonly low: number;
  readonly high: number;
  readonly slope: 1 | -1;
  /** Where its first block starts, and how many it has. */
  readonly start: number;
  readonly blocks: number;
}

export interface Region {
  /** By axis. */
  readonly spans: readonly Span[];
  /** How many regions it waits for, and the indices of those that wait for it. */
  readonly waitsFor: number;
  readonly successors: readonly number[];
}

export interface SharedWave extends Wave {
  /** Each comes after those that it waits for. */
  readonly regions: readonly Region[];
}

export interface SharingSettings extends WaveSettings {
  readonly blockSteps: number;
  readonly threads: number;
}

/** Operations, of some 10 µs in all, below which a region is not worth handing to another thread. */
const MIN_WORK = 2 ** 19;
/** Shrinking regions for each thread, so that a slow one can be made up for. There are more while they stay wide. */
const [PIECES_PER_THREAD, WIDE_PIECES_PER_THREAD, WIDE] = [2, 4, 8];
/** The fewest cache lines in a piece of a row. */
const MIN_ROW_LINES = 16;
/** Starting a wave sweeps memory and gathers the threads, which takes about as long as so many steps. */
const WAVE_COST = 2;

export const maxRegions = (threads: number): number => (threads > 1 ? 16 * threads : 1);

/** The multiple on which cuts fall. Threads never share a cache line, and rarely break up a stack of rows. */
const grainOf = ({ layout }: WaveSettings, axis: number): number =>
  axis === layout.rowAxis ? layout.align : MAX_STACK_HEIGHT;

/** The outermost pieces shrink on one side only, so they are cut as if the wave were a little longer. */
const lengthOf = ({ box, skew }: Wave, axis: number): number => box.high[axis] - box.low[axis] + skew[axis];

/** Into how many pieces to cut each axis. */
function piecesOf(settings: SharingSettings, wave: Wave): number[] {
  const { program, layout, threads } = settings;
  const { order, rowAxis, align } = layout;
  const pieces = order.map(() => 1);
  const worthwhile = threads > 1 ? Math.floor(workOf(program, wave) / MIN_WORK) : 1;
  // Two growing regions must not meet, wherever rounding puts their cuts.
  const narrowest = (axis: number): number => {
    const grain = grainOf(settings, axis);
    return Math.max(
      Math.ceil((2 * wave.skew[axis]) / grain) * grain,
      axis === rowAxis ? MIN_ROW_LINES * align : grain,
    );
  };
  const roomIfCut = (axis: number): number => lengthOf(wave, axis) / (pieces[axis] + 1) / narrowest(axis);
  for (;;) {
    const outer = order.slice(0, -1).sort((a, b) => roomIfCut(b) - roomIfCut(a));
    const axis = [...outer, rowAxis].find((each) => roomIfCut(each) >= 1);
    if (axis === undefined) return pieces;
    const wanted =
      threads * (roomIfCut(axis) >= WIDE ? WIDE_PIECES_PER_THREAD : axis === rowAxis ? 1 : PIECES_PER_THREAD);
    const more = pieces.with(axis, pieces[axis] + 1);
    const regions = product(more.map((count, each) => (wave.skew[each] > 0 ? 2 * count - 1 : count)));
    if (product(pieces) >= wanted || product(more) > worthwhile || regions > maxRegions(threads))
      return pieces;
    pieces[axis]++;
  }
}

function spansOf(settings: WaveSettings, wave: Wave, axis: number, pieces: number): Span[] {
  const [first, last, skew] = [wave.box.low[axis], wave.box.high[axis], wave.skew[axis]];
  const grain = grainOf(settings, axis);
  const cutAt = (piece: number): number =>
    first + grain * Math.round(((piece * lengthOf(wave, axis)) / pieces - skew / 2) / grain);
  const span = (low: number, high: number, slope: 1 | -1, start: number, end: number): Span => {
    return { low, high, slope, start, blocks: Math.max(1, Math.ceil((end - start) / wave.blockSize[axis])) };
  };
  return Array.from({ length: pieces }, (_, piece) => {
    const low = piece === 0 ? first - skew : cutAt(piece);
    const high = piece === pieces - 1 ? last + skew : cutAt(piece + 1);
    const shrinking = span(low, high, 1, Math.max(first, low), high);
    return piece > 0 && skew > 0 ? [span(low, low, -1, low, low + 2 * skew), shrinking] : [shrinking];
  }).flat();
}

function regionsOf(settings: SharingSettings, wave: Wave): Region[] {
  const byAxis = piecesOf(settings, wave).map((pieces, axis) => spansOf(settings, wave, axis, pieces));
  const strides = rowMajorStrides(byAxis.map(({ length }) => length));
  const grid = combinations(byAxis.map((spans) => [...spans.keys()])).map((position, number) => {
    const spans = position.map((index, axis) => byAxis[axis][index]);
    const growingNeighbours = position.flatMap((index, axis) =>
      [-1, 1]
        .filter((side) => byAxis[axis][index + side]?.slope === -1)
        .map((side) => number + side * strides[axis]),
    );
    return {
      number,
      spans,
      growingNeighbours,
      waitsFor: 2 * spans.filter(({ slope }) => slope === -1).length,
    };
  });
  const sorted = grid.sort((a, b) => a.waitsFor - b.waitsFor);
  const indexOf = new Map(sorted.map(({ number }, index) => [number, index]));
  return sorted.map(({ spans, waitsFor, growingNeighbours }) => {
    return { spans, waitsFor, successors: growingNeighbours.map((number) => indexOf.get(number)!) };
  });
}

/** A shorter wave leans less, so it can be cut for more threads. */
function stepsPerWave(settings: SharingSettings, sweeps: readonly Sweep[]): number {
  let best = { steps: Math.min(settings.blockSteps, stepsIn(sweeps)), cost: Infinity };
  for (let { steps } = best; steps >= 1 && settings.threads > 1; steps = Math.floor(steps * 0.75)) {
    const overhead = 1 + WAVE_COST / steps;
    if (overhead / settings.threads >= best.cost) break;
    const [wave] = wavesOf(settings, groupsOf(sweeps, steps)[0]);
    const cost = overhead / Math.min(settings.threads, wave ? product(piecesOf(settings, wave)) : 1);
    if (cost < best.cost) best = { steps, cost };
  }
  return best.steps;
}

/** Cuts a compute task into waves, to be run one after another, and those into regions. */
export function sharedWavesOf(settings: SharingSettings, sweeps: readonly Sweep[]): SharedWave[] {
  if (sweeps.length === 0) return [];
  return groupsOf(sweeps, stepsPerWave(settings, sweeps))
    .flatMap((group) => wavesOf(settings, group))
    .map((wave) => ({ ...wave, regions: regionsOf(settings, wave) }));
}

function cellsOf({ strips }: Wave, { spans }: Region): number {
  const cellsOfStrip = ({ low, high, skew }: Wave['strips'][number]): number =>
    product(
      spans.map((span, axis) => {
        const inset = span.slope * skew[axis];
        return Math.max(0, Math.min(high[axis], span.high - inset) - Math.max(low[axis], span.low + inset));
      }),
    );
  return strips.reduce((sum, strip) => sum + cellsOfStrip(strip), 0);
}

/** How many threads the waves keep busy on average, given enough: all their cells over those on the longest chain of regions. */
export function parallelismOf(waves: readonly SharedWave[]): number {
  let [cells, longest] = [0, 0];
  for (const wave of waves) {
    const starts = wave.regions.map(() => 0);
    const ends = wave.regions.map((region, index) => {
      const own = cellsOf(wave, region);
      cells += own;
      for (const next of region.successors) starts[next] = Math.max(starts[next], starts[index] + own);
      return starts[index] + own;
    });
    longest += Math.max(...ends);
  }
  return cells / longest;
}
