/** The memory through which a device tells its compiled code what to do. Each tile has its own. */
import type { Program } from '../../stencil/program.js';
import { bytesPerCell } from '../../volume/field-type.js';
import { LINE } from './layout.js';

const MAX_AXES = 4;

/** Byte offsets. An address takes 8 bytes, and that of an array is where its entry at index 0 would be. */
export interface Header {
  /** The number of the round's first step, as an i32. */
  readonly step: number;
  /** The address of the first region's totals. */
  readonly totals: number;
  /** For the sources and for the receivers: the addresses of their cells and of their values, and their count. */
  readonly inject: number;
  readonly record: number;
  /** The params are there twice: as f64, and as `param | 0`. */
  readonly realParams: number;
  readonly intParams: number;
  /** An address for each slot, as the slots were at the start of the round. */
  readonly buffers: number;
  /** For each side array its address, and then an i32 stride for each axis. */
  readonly sides: readonly number[];
  readonly tables: readonly number[];
  /** The wave under way, which takes up the rest. */
  readonly wave: number;
}

export function headerOf({ params, slots, sides, tables }: Program): Header {
  let end = 0;
  const reserve = (bytes: number, multiple = 8): number => {
    const start = Math.ceil(end / multiple) * multiple;
    end = start + bytes;
    return start;
  };
  return {
    step: reserve(4),
    totals: reserve(8),
    inject: reserve(20),
    record: reserve(20),
    realParams: reserve(8 * params.length),
    intParams: reserve(4 * params.length),
    buffers: reserve(8 * slots.length),
    sides: sides.map(() => reserve(8 + 4 * MAX_AXES)),
    tables: tables.map(({ type, values }) => reserve(values.length * bytesPerCell(type))),
    wave: reserve(0, LINE),
  };
}

/** Byte offsets in `Header.inject` and `Header.record`. A cell is an i32 for each axis and then its field. */
export const pointList = { cells: 0, values: 8, count: 16 } as const;

/** A wave is i32 words. These are at its start; `successors`, `regions` and the strips' two ends are word offsets. */
export const waveWord = {
  regionCount: 0,
  /** So many regions wait for no other, and they come first. */
  readyCount: 1,
  unfinished: 2,
  successors: 3,
  regions: 4,
  strips: 5,
  stripsEnd: 6,
  /** For each axis. */
  blockSize: 8,
  /** For each region, how many others it still waits for, or -1 once a thread has taken it. */
  pending: 16,
} as const;

/** Each region lists those that wait for it in so many words, filled up with -1. */
export const MAX_SUCCESSORS = 2 * MAX_AXES;

/** The words of a region. All from `start` on have one for each axis. */
export const regionWord = {
  nextBlock: 0,
  blockCount: 1,
  start: 4,
  low: 8,
  high: 12,
  slope: 16,
  /** Block number `n` is at `n / divisor % count`. */
  divisor: 20,
  count: 24,
  length: 32,
} as const;

/** The words of a strip. Those from `low` to `lap` have one for each axis. */
export const stripWord = {
  pass: 0,
  step: 1,
  /** Which row of the sources' and receivers' values is its step's. */
  pointRow: 2,
  /** Whether what it stores will be out of the cache by the time that it is read, so had better go past it. */
  bypassesCache: 3,
  low: 4,
  high: 8,
  skew: 12,
  lap: 16,
  slots: 20,
} as const;

/** Room for the widest vector of f64. */
export const TOTAL_LANES = LINE / 8;

/** Terms of an exact sum are multiplied by 2 to this power, so that no rounding error is subnormal and flushed. */
export const EXACT_SCALE = 64;

/**
 * Offsets, in f64, of what a region keeps for one reduction. Passes in f32 fill two vectors of f64, and others one.
 * Only an exact sum has the parts from `spilled` on.
 */
export const totalPart = {
  totals: 0,
  /** What rounding has dropped from a sum's totals. */
  errors: 2 * TOTAL_LANES,
  /** A total, its error and a term that would not fit in them, on their way into the digits. */
  spilled: 4 * TOTAL_LANES,
  notFinite: 7 * TOTAL_LANES,
  /** Digit `i` is a whole number worth `2 ** (32 * i + LOWEST_DIGIT_EXPONENT)`. */
  digits: 7 * TOTAL_LANES + 1,
  end: 16 * TOTAL_LANES,
} as const;

export const LOWEST_DIGIT_EXPONENT = -1088 - EXACT_SCALE;

/** Where each reduction's parts start among a region's totals, and where they all end, in f64. */
export function totalsOf({ reductions }: Program): { starts: number[]; length: number } {
  let length = 0;
  const starts = reductions.map(({ exact }) => {
    const start = length;
    length += exact ? totalPart.end : totalPart.spilled;
    return start;
  });
  return { starts, length };
}
