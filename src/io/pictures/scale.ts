import { interpolateRdBu, interpolateViridis } from 'd3-scale-chromatic';

/** Pictures are drawn in 256 colours, so that a GIF loses nothing. The first of them are the colour map. */
export const SHADES = 229;
const FIXED_COLOURS: number[] = [];
const reserve = (colour: number) => SHADES + FIXED_COLOURS.push(colour) - 1;

/** Reserves `count` blends of a colour with white, from faint to full. */
function tintsOf(colour: number, count: number): number[] {
  const blend = (share: number) =>
    [16, 8, 0].reduce(
      (rgb, shift) => (rgb << 8) | Math.round(255 - share * (255 - ((colour >> shift) & 255))),
      0,
    );
  return Array.from({ length: count }, (_, level) => reserve(blend((level + 1) / count)));
}

export const [PAPER, NOT_FINITE] = [0xffffff, 0xff00ff].map(reserve);
export const GREYS = tintsOf(0x101010, 9);
export const [FAINT, INK] = [GREYS[0], GREYS[GREYS.length - 1]];
export const LINE_TINTS = [0x31688e, 0xd55e00, 0x009e73, 0x882255].map((colour) => tintsOf(colour, 4));
/** Values count as swinging about zero when the lesser swing is at least this share of the greater. */
const SWING = 1 / 4;

export interface Range {
  readonly low: number;
  readonly high: number;
}

export interface Scale extends Range {
  /** 256 colours, each 0xRRGGBB. */
  readonly palette: number[];
}

/** The range of the finite values. With none, `low` is above `high`. */
export function rangeOf(lists: readonly Iterable<number>[]): Range {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) {
    for (const value of list) {
      if (!Number.isFinite(value)) continue;
      low = Math.min(low, value);
      high = Math.max(high, value);
    }
  }
  return { low, high };
}

/** The library spells a colour as `#rrggbb` or `rgb(r, g, b)`. */
function parseColour(colour: string): number {
  if (colour.startsWith('#')) return parseInt(colour.slice(1), 16);
  return (colour.match(/\d+/g) ?? []).reduce((rgb, channel) => (rgb << 8) | Number(channel), 0);
}

/** Viridis, or for values that swing about zero, blue through white to red with zero in the middle. */
export function scaleFor({ low, high }: Range): Scale {
  const greatest = Math.max(-low, high);
  const swings = greatest > 0 && Math.min(-low, high) >= SWING * greatest;
  const colourAt = (share: number) => (swings ? interpolateRdBu(1 - share) : interpolateViridis(share));
  const shades = Array.from({ length: SHADES }, (_, shade) => parseColour(colourAt(shade / (SHADES - 1))));
  const range = swings
    ? { low: -greatest, high: greatest }
    : low <= high
      ? { low, high }
      : { low: 0, high: 0 };
  return { ...range, palette: [...shades, ...FIXED_COLOURS] };
}

/** How far along the range a value lies, from 0 to 1. Halving keeps the differences finite. */
export function shareOf({ low, high }: Range, value: number): number {
  return (value / 2 - low / 2) / (high / 2 - low / 2) || 0;
}

export function colourOf(scale: Scale, value: number): number {
  return Number.isFinite(value) ? Math.round(shareOf(scale, value) * (SHADES - 1)) : NOT_FINITE;
}

/** A value with enough digits to tell it from others in the range. */
export function labelOf({ low, high }: Range, value: number): string {
  const closeness = Math.log10(Math.max(-low, high) / (high - low));
  const digits = Number.isFinite(closeness) ? Math.min(17, 3 + Math.max(0, Math.ceil(closeness))) : 6;
  const rounded = Number(value.toPrecision(digits));
  const size = Math.max(-low, high);
  return rounded !== 0 && (size >= 1e6 || size < 1e-3) ? rounded.toExponential() : String(rounded);
}

/** The round values in a range, which part it into about `most` pieces or fewer. */
export function ticksOf({ low, high }: Range, most = 5.5): number[] {
  const rough = high / most - low / most;
  if (!(rough > 1e-14 * Math.max(-low, high, 1e-290))) return [low];
  const power = Math.floor(Math.log10(rough));
  const factor = [1, 2, 5].find((factor) => factor * 10 ** power >= rough) ?? 10;
  const step = factor * 10 ** power;
  const [first, last] = [Math.ceil(low / step - 1e-6), Math.floor(high / step + 1e-6)];
  // Parsing gives 0.3 where multiplying would give 0.30000000000000004.
  return Array.from({ length: last - first + 1 }, (_, index) =>
    Number(`${(first + index) * factor}e${power}`),
  );
}
