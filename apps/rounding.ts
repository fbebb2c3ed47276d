/** What keeps small changes, and very small or large values, from being lost in f32. */
import { HaloclineError } from 'halocline';
import type { FieldSummary, Scene } from './app.js';

/** The most that one f32 operation can change its result by, as a share of it. */
export const F32_ROUNDING = 2 ** -24;

/** Kahan's sum: adds `change` to `sum`, and gives what was rounded away as the `carry` for the next addition. */
export function addCarrying(sum: number, carry: number, change: number): [sum: number, carry: number] {
  const due = change + carry;
  const next = sum + due;
  return [next, due - (next - sum)];
}

/** The largest size of any value in an input file, if it is known and not 0. */
export function peakOf(summary: FieldSummary | undefined): number | undefined {
  return (summary && Math.max(0, -summary.lowest, summary.highest)) || undefined;
}

/** The sizes that each type holds with all their digits, and room for a sum. */
const RANGES = { f32: [1e-35, 1e37], f64: [1e-300, 1e300] };

/** Refuses a linear problem whose source, coefficient or answer would be of a size that its type cannot hold. */
export function checkRange(type: keyof typeof RANGES, sizes: readonly number[]): void {
  const [least, most] = RANGES[type];
  for (const size of sizes.filter((size) => !(size >= least && size <= most))) {
    throw new HaloclineError(
      `This problem has values of about ${size.toPrecision(1)}, which is beyond the range of ${type}. ` +
        `${type === 'f32' ? 'Set precision=f64, or scale' : 'Scale'} the source: the answer scales with it.`,
    );
  }
}

/** A power of two that brings `peak` near 1 before it is squared, or 1 where its square is safely within f32. */
export function scaleFor(peak: number | undefined): number {
  return !peak || (peak >= 1e-8 && peak <= 1e12) ? 1 : 2 ** -Math.round(Math.log2(peak));
}

export const square = (value: number, scale: number) => (scale === 1 ? value : scale * value) ** 2;

/** Whether to guard against rounding. A run that version 0.1 began goes on unguarded, with a warning. */
export function guard(
  { asFirstReleased }: Pick<Scene, 'asFirstReleased'>,
  needed: boolean,
): { guarded: boolean; warnings: string[] } {
  const warning =
    'This run began in Halocline 0.1 and goes on with its arithmetic, which at these settings can lose ' +
    'more than 1% to rounding. For an accurate answer, start it again in a new checkpoint folder.';
  return { guarded: needed && !asFirstReleased, warnings: needed && asFirstReleased ? [warning] : [] };
}

/** A volume's fields, with some more if they are `wanted`. Stages may use those only then. */
export function withFields<const Always, const Extra>(
  always: Always,
  wanted: boolean,
  extra: Extra,
): Always & Extra {
  return { ...always, ...(wanted && extra) } as Always & Extra;
}
