import type { ReadableCells } from '../cells.js';
import { focusOf } from './focus.js';
import type { PictureOptions } from './picture.js';
import { colourOf, labelOf, type Scale, scaleFor, SHADES, shareOf } from './scale.js';
import { colouring, type Slice } from './slices.js';
import { type Curve, viewOf } from './view.js';

/** Characters across a 2D array, or across two of the three slices. */
const WIDTH = 40;
const CURVE_LINES = 6;
const LEGEND_WIDTH = 16;
const RESET = '\x1b[0m';

export interface Terminal {
  readonly columns: number;
  /** As Node's `getColorDepth` gives it: 8 for 256 colours, 24 for any. */
  readonly colourDepth: number;
}

/** Sets the text's colour, or the background's, to an index into the palette. */
type Pen = (colour: number, background?: boolean) => string;

function penFor({ palette }: Scale, { colourDepth }: Terminal): Pen {
  // The six levels of a 256-colour terminal's cube are 0, 95, 135, 175, 215 and 255.
  const level = (channel: number) => (channel < 48 ? 0 : Math.max(1, Math.round((channel - 55) / 40)));
  return (colour, background) => {
    const channels = [16, 8, 0].map((shift) => (palette[colour] >> shift) & 255);
    const cube = 16 + channels.reduce((index, channel) => 6 * index + level(channel), 0);
    return `\x1b[${background ? 48 : 38};${colourDepth >= 24 ? `2;${channels.join(';')}` : `5;${cube}`}m`;
  };
}

const times = (count: number, make: (index: number) => string) =>
  Array.from({ length: count }, (_, i) => make(i));

/** A character is two pixels, one above the other. */
function sliceLines(slices: readonly Slice[], scale: Scale, pen: Pen): string[] {
  const lineOf = (slice: Slice, y: number): string => {
    const [rows, columns] = slice.pixels;
    if (y >= rows) return ' '.repeat(columns);
    const colour = colouring(slice, scale);
    const cell = (x: number) => `${pen(colour(y, x))}${y + 1 < rows ? pen(colour(y + 1, x), true) : ''}▀`;
    return times(columns, cell).join('') + RESET;
  };
  const lines = Math.ceil(Math.max(...slices.map(({ pixels }) => pixels[0])) / 2);
  return times(lines, (line) => slices.map((slice) => lineOf(slice, 2 * line)).join('  '));
}

function curveLines({ greatest }: Curve, scale: Scale, pen: Pen): string[] {
  const bar = (value: number, line: number): string => {
    const share = Number.isFinite(value) ? shareOf(scale, value) : 1;
    const eighths = 1 + Math.round(share * (8 * CURVE_LINES - 1)) - 8 * (CURVE_LINES - 1 - line);
    return pen(colourOf(scale, value)) + ' ▁▂▃▄▅▆▇█'[Math.max(0, Math.min(8, eighths))];
  };
  return times(CURVE_LINES, (line) => Array.from(greatest, (value) => bar(value, line)).join('') + RESET);
}

/** A small picture of an array in a terminal's colours, with its scale below. */
export function preview(
  array: ReadableCells,
  { title, unit, spacing, through }: PictureOptions,
  terminal: Terminal,
): string {
  const room = array.shape.length > 2 ? 2 * Math.floor((terminal.columns - 4) / 3) : terminal.columns;
  const view = viewOf(array, spacing, Math.max(4, Math.min(WIDTH, room)), through ?? focusOf(array));
  const scale = scaleFor(view.range);
  const pen = penFor(scale, terminal);
  const lines = 'curve' in view ? curveLines(view.curve, scale, pen) : sliceLines(view.slices, scale, pen);
  const legend = times(LEGEND_WIDTH, (i) => `${pen(Math.round((i * (SHADES - 1)) / (LEGEND_WIDTH - 1)))}█`);
  const [low, high] = [scale.low, scale.high].map((value) => labelOf(scale, value));
  return [...lines, `${title}  ${low} ${legend.join('')}${RESET} ${high} ${unit}`.trimEnd()].join('\n');
}
