import type { Program } from '../stencil/program.js';
import { accessesOf } from './reach.js';
import type { Round, Sweep } from './tasks.js';

/** A pass with its step and its buffers: a sweep that has not been given its cells yet. */
export type BoundPass = Omit<Sweep, 'boxes'>;

export function stepsIn(round: Round | undefined): number {
  return round && 'steps' in round ? round.steps : 0;
}

export function roundKey(round: Round | undefined): string {
  if (round?.kind === 'passes') return `${round.steps} of ${round.passes} but ${round.fresh};`;
  if (round?.kind === 'steps') return `${round.steps} ${round.end}${round.swapped ? ' swapped' : ''}`;
  return round?.kind === 'swap' ? `swap ${round.depth}` : (round?.kind ?? 'none');
}

/** Cuts a run of steps into as few parts as the halo depth allows, as even as can be. */
export function roundLengths(steps: number, depth: number): number[] {
  const count = Math.ceil(steps / depth);
  return Array.from(
    { length: count },
    (_, index) => Math.floor(steps / count) + (index < steps % count ? 1 : 0),
  );
}

export function roundsFor(steps: number, depth: number, end: 'fields' | 'values'): Round[] {
  if (steps === 0) return end === 'values' ? [{ kind: 'steps', steps, end }] : [];
  return roundLengths(steps, depth).map((length, index, { length: count }) => ({
    kind: 'steps',
    steps: length,
    end: index === count - 1 ? end : 'nothing',
  }));
}

function passesOf({ sequences }: Program, round: Round | undefined): { pass: number; step: number }[] {
  const at = (step: number, passes: readonly number[]) => passes.map((pass) => ({ pass, step }));
  const repeated = (steps: number, passes: readonly number[], last = passes) =>
    Array.from({ length: steps }, (_, step) => at(step, step === steps - 1 ? last : passes)).flat();
  if (!round || round.kind === 'constants' || round.kind === 'swap') return [];
  if (round.kind === 'passes') return repeated(round.steps, round.passes);
  if (round.kind !== 'steps') return at(0, sequences[round.kind]);
  if (round.steps === 0) return at(-1, sequences.reduce);
  const { step, lastStep, lastStepAndReduce } = sequences;
  return repeated(
    round.steps,
    step,
    { nothing: step, fields: lastStep, values: lastStepAndReduce }[round.end],
  );
}

/** A round's passes in order, following the buffers through their renames. */
export function bindPasses(
  program: Program,
  round: Round | undefined,
): { passes: BoundPass[]; renames: number[] } {
  let slots = [...program.slots.keys()];
  const passes = passesOf(program, round).map(({ pass, step }) => {
    const before = slots;
    slots = accessesOf(program)[pass].renames.map((from) => before[from]);
    return { pass, step, slots: before };
  });
  return { passes, renames: slots };
}
