import { MAX_SUCCESSORS, regionWord, stripWord, waveWord } from '../../codegen/cpu/header.js';
import type { Program } from '../../stencil/program.js';
import { roundUp } from '../packing.js';
import type { SharedWave } from './regions.js';
import { loneWriters } from './waves.js';

/** A wave as compiled code reads it. */
export interface EncodedWave {
  readonly words: Int32Array;
  readonly regionCount: number;
  /** The steps that it covers, counted from the start of the round. */
  readonly firstStep: number;
  readonly steps: number;
  readonly folds: boolean;
  readonly injects: boolean;
  readonly records: boolean;
}

/** Word offsets. Each region has cache lines of its own, since its thread counts blocks there. */
export function waveOffsets({ slots }: Program, regionCount: number, stripCount: number) {
  const successors = waveWord.pending + regionCount;
  const regions = roundUp(successors + regionCount * MAX_SUCCESSORS, 16);
  const strips = regions + regionCount * regionWord.length;
  return { successors, regions, strips, end: strips + stripCount * (stripWord.slots + slots.length) };
}

/** `outgrowsCache` says that the tile is too large for a wave to find in the cache what the one before wrote. */
export function encodeWave(program: Program, wave: SharedWave, outgrowsCache: boolean): EncodedWave {
  const { regions, strips, blockSize, visitOrder } = wave;
  const bypassing = outgrowsCache ? loneWriters(program, wave) : undefined;
  const offsets = waveOffsets(program, regions.length, strips.length);
  const words = new Int32Array(offsets.end).fill(-1, offsets.successors, offsets.regions);
  words[waveWord.regionCount] = words[waveWord.unfinished] = regions.length;
  words[waveWord.readyCount] = regions.filter(({ waitsFor }) => waitsFor === 0).length;
  words[waveWord.successors] = offsets.successors;
  words[waveWord.regions] = offsets.regions;
  words[waveWord.strips] = offsets.strips;
  words[waveWord.stripsEnd] = offsets.end;
  words.set(blockSize, waveWord.blockSize);

  regions.forEach(({ spans, waitsFor, successors }, index) => {
    words[waveWord.pending + index] = waitsFor;
    words.set(successors, offsets.successors + index * MAX_SUCCESSORS);
    const at = offsets.regions + index * regionWord.length;
    let blocks = 1;
    for (const axis of visitOrder.toReversed()) {
      for (const name of ['start', 'low', 'high', 'slope'] as const)
        words[at + regionWord[name] + axis] = spans[axis][name];
      words[at + regionWord.divisor + axis] = blocks;
      blocks *= words[at + regionWord.count + axis] = spans[axis].blocks;
    }
    words[at + regionWord.blockCount] = blocks;
  });

  const firstStep = strips[0].sweep.step;
  strips.forEach((strip, index) => {
    const at = offsets.strips + index * (stripWord.slots + program.slots.length);
    const { pass, step, slots } = strip.sweep;
    words[at + stripWord.pass] = pass;
    words[at + stripWord.step] = step;
    words[at + stripWord.pointRow] = step - firstStep;
    words[at + stripWord.bypassesCache] = Number(bypassing?.has(strip.sweep) ?? false);
    for (const name of ['low', 'high', 'skew', 'lap'] as const) words.set(strip[name], at + stripWord[name]);
    words.set(slots, at + stripWord.slots);
  });

  const passes = strips.map(({ sweep }) => program.passes[sweep.pass]);
  const steps = strips[strips.length - 1].sweep.step - firstStep + 1;
  return {
    words,
    regionCount: regions.length,
    firstStep,
    steps,
    folds: passes.some((pass) => pass.kind === 'kernel' && pass.folds.length > 0),
    injects: passes.some(({ kind }) => kind === 'inject'),
    records: passes.some(({ kind }) => kind === 'record'),
  };
}
