/** Parameters that several apps share. */
import { HaloclineError } from 'halocline';
import type { Scene } from './app.js';

export const precision = <const Default extends 'f32' | 'f64'>(choice: Default) =>
  ({
    description: 'Type of the fields; WebGPU runs only f32',
    default: choice,
    choices: ['f32', 'f64'],
  }) as const;

/** At the limit itself the shortest waves neither grow nor decay, so a step that we choose stays below it. */
export const STABLE_SHARE = 0.9;

export const timeStep = {
  description: 'Time step; auto is 90% of the largest stable one',
  unit: 's',
  default: 'auto',
  above: 0,
} as const;

/** Four digits, never more than the value, so that a limit is accepted as it was printed. */
function roundDown(value: number): number {
  const nearest = Number(value.toPrecision(4));
  const lastDigit = 10 ** (Math.floor(Math.log10(value)) - 3);
  return nearest <= value ? nearest : Number((nearest - lastDigit).toPrecision(4));
}

/** The time step to use, given the largest stable one. */
export function stableStep(dt: number | 'auto', limit: number, unit = ' s'): number {
  if (dt === 'auto') return STABLE_SHARE * limit;
  if (dt <= limit) return dt;
  throw new HaloclineError(
    `A time step of ${Number(dt.toPrecision(12))}${unit} is unstable here. The largest stable one is ${roundDown(limit)}${unit}: set dt to that or less.`,
  );
}

/** Spacings that differ by less than this share are the same. */
export const SAME_SPACING = 1e-4;

/** The spacing of a scan among the inputs, if any, for an app whose cells are cubes. */
export function cubeSide({ spacing }: Pick<Scene, 'spacing'>, parameter: string): number | undefined {
  if (!spacing || Math.max(...spacing) / Math.min(...spacing) - 1 < SAME_SPACING) return spacing?.[0];
  throw new HaloclineError(
    `The input's cells are ${spacing.join(' × ')} m, but this app needs the same spacing on every axis. ` +
      `Resample the input, or set ${parameter} to take its cells as cubes.`,
  );
}
