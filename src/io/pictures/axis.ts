/** The ticks of an axis or a scale, and how they are drawn. */
import { type Canvas, FONT_SIZE, type Rectangle } from './canvas.js';
import { textWidth } from './font.js';
import { INK, type Range, shareOf, ticksOf } from './scale.js';

const TICK_LENGTH = 5;
export const GAP = 6;
export const LINE = FONT_SIZE + GAP;
const SUPERSCRIPTS = '⁰¹²³⁴⁵⁶⁷⁸⁹';
const LENGTHS: [unit: string, metres: number][] = [
  ['km', 1e3],
  ['m', 1],
  ['mm', 1e-3],
  ['µm', 1e-6],
  ['nm', 1e-9],
];

export interface Axis {
  readonly title: string;
  /** `share` runs from 0 at the low end to 1 at the high end. */
  readonly ticks: readonly { readonly label: string; readonly share: number }[];
}

const typeset = (number: string) => number.replace('-', '−');
const powerOfTen = (power: number) =>
  `10${String(power)
    .replace('-', '⁻')
    .replace(/\d/g, (digit) => SUPERSCRIPTS[Number(digit)])}`;
const titled = (name: string, unit: string) => (name && unit ? `${name} (${unit})` : name || unit);

/** Round ticks. Very large or small ones share a power of ten, which goes in the title. */
export function linearAxis(range: Range, name: string, unit: string, most?: number, whole = false): Axis {
  const values = ticksOf(range, most).filter((value) => !whole || Number.isInteger(value));
  const order = Math.floor(Math.log10(Math.max(...values.map(Math.abs))) + 1e-9);
  const power = Number.isFinite(order) && (order < -2 || order > 4) ? order : 0;
  const shown = values.map((value) =>
    Number((value / Number(`1e${power}`)).toPrecision(range.low < range.high ? 15 : 6)),
  );
  const decimals = Math.min(
    20,
    Math.max(0, ...shown.map((value) => String(value).split('.')[1]?.length ?? 0)),
  );
  return {
    title: titled(name, power === 0 ? unit : `×${powerOfTen(power)} ${unit}`.trim()),
    ticks: values.map((value, index) => ({
      label: typeset(shown[index].toFixed(decimals)),
      share: shareOf(range, value),
    })),
  };
}

/** An axis whose range is in powers of ten. */
export function logarithmicAxis(range: Range, name: string, unit: string): Axis {
  const step = Math.ceil((range.high - range.low) / 10);
  const powers = Array.from({ length: 11 }, (_, index) => range.high - index * step).filter(
    (power) => power >= range.low,
  );
  return {
    title: titled(name, unit),
    ticks: powers.map((power) => ({ label: powerOfTen(power), share: shareOf(range, power) })),
  };
}

/** The multiple of a metre in which a length of this size reads best. Other units stay as they are. */
export function fittingUnit(length: number, unit: string): [unit: string, size: number] {
  return (unit === 'm' && LENGTHS.find(([, metres]) => length >= 0.999 * metres)) || [unit, 1];
}

/** The room that an axis takes beside a panel. */
export function sideWidth({ title, ticks }: Axis): number {
  return (
    TICK_LENGTH +
    GAP +
    Math.max(0, ...ticks.map(({ label }) => textWidth(label, FONT_SIZE))) +
    (title ? GAP + LINE : 0)
  );
}

export const BOTTOM_HEIGHT = TICK_LENGTH + 2 * LINE + GAP;

export function drawBottom(
  canvas: Canvas,
  { left, top, width, height }: Rectangle,
  { title, ticks }: Axis,
): void {
  const bottom = top + height + TICK_LENGTH;
  for (const { label, share } of ticks) {
    const x = left - 1 + Math.round(share * (width + 1));
    canvas.fill(x, top + height, 1, TICK_LENGTH + 1, INK);
    canvas.text(label, x, bottom + LINE / 2, { align: 0.5 });
  }
  canvas.text(title, left + width / 2, bottom + 1.5 * LINE + GAP / 2, { align: 0.5 });
}

/** Draws an axis on the left or the right of a panel. Its low end is at the bottom, unless it runs `downwards`. */
export function drawSide(
  canvas: Canvas,
  area: Rectangle,
  axis: Axis,
  side: 'left' | 'right',
  downwards = false,
): void {
  const { left, top, width, height } = area;
  const [edge, outwards] = side === 'left' ? [left, -1] : [left + width, 1];
  for (const { label, share } of axis.ticks) {
    const y = top - 1 + Math.round((downwards ? share : 1 - share) * (height + 1));
    canvas.fill(side === 'left' ? edge - TICK_LENGTH - 1 : edge, y, TICK_LENGTH + 1, 1, INK);
    canvas.text(label, edge + outwards * (TICK_LENGTH + GAP), y, { align: side === 'left' ? 1 : 0 });
  }
  canvas.text(axis.title, edge + outwards * (sideWidth(axis) - LINE / 2), top + height / 2, {
    align: 0.5,
    upright: true,
  });
}

/** The last axis is x, as in VTK. */
export function axisName(axis: number, axes: number): string {
  return ['x', 'y', 'z'][axes - 1 - axis] ?? `axis ${axis}`;
}
