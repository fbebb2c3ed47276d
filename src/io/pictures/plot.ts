/** Lines on a pair of axes. */
import {
  type Axis,
  BOTTOM_HEIGHT,
  drawBottom,
  drawSide,
  GAP,
  LINE,
  linearAxis,
  logarithmicAxis,
  sideWidth,
} from './axis.js';
import { type Canvas, FONT_SIZE } from './canvas.js';
import { type Point, textWidth } from './font.js';
import { MARGIN, page, TOP } from './page.js';
import { FAINT, LINE_TINTS, NOT_FINITE, PAPER, type Range, rangeOf, shareOf } from './scale.js';

const [WIDTH, HEIGHT] = [600, 360];
const KEY_LENGTH = 24;
/** A line of so few points has each one marked. */
const FEW_POINTS = 32;
/** Room above and below the lines, as a share of their range. */
const PADDING = 0.04;
export const MAX_LINES = LINE_TINTS.length;

export interface Plot {
  readonly title: string;
  readonly x: { readonly name: string; readonly unit: string; readonly range?: Range };
  readonly y: {
    readonly name: string;
    readonly unit: string;
    readonly range?: Range;
    readonly logarithmic?: boolean;
  };
  /** The points of a line are in order of x. A `name` goes in the key. */
  readonly lines: readonly { readonly name?: string; readonly x: Float64Array; readonly y: Float64Array }[];
}

function padded({ low, high }: Range, share: number): Range {
  if (low > high) return { low: 0, high: 1 };
  const room = low < high ? share * high - share * low : Math.abs(low) / 10 || 1;
  return Number.isFinite(high - low + 2 * room) ? { low: low - room, high: high + room } : { low, high };
}

/** Joins the points. Those in one column of pixels are drawn as their span, so that a long series costs little. */
function drawLine(
  canvas: Canvas,
  count: number,
  pointAt: (index: number) => Point,
  tints: readonly number[],
  onGap: (x: number) => void,
) {
  let [last, span]: [Point | undefined, Range] = [undefined, { low: 0, high: 0 }];
  for (let index = 0; index < count; index++) {
    const point = pointAt(index);
    const [x, y] = point;
    if (!Number.isFinite(y)) onGap(x);
    else if (!last || Math.round(x) !== Math.round(last[0])) {
      canvas.line(last ?? point, point, tints);
      span = { low: y, high: y };
    } else if (y < span.low || y > span.high) {
      canvas.line([x, y < span.low ? span.low : span.high], point, tints);
      span = { low: Math.min(y, span.low), high: Math.max(y, span.high) };
    }
    if (count <= FEW_POINTS && Number.isFinite(y))
      canvas.fill(Math.round(x) - 2, Math.round(y) - 2, 5, 5, tints[tints.length - 1]);
    last = Number.isFinite(y) ? point : undefined;
  }
}

function verticalAxis({ y, lines }: Plot): { range: Range; axis: Axis; position: (value: number) => number } {
  const logs = y.logarithmic && rangeOf(lines.map((line) => line.y.map(Math.log10)));
  if (logs && logs.low <= logs.high) {
    const range = {
      low: Math.floor(logs.low),
      high: Math.max(Math.ceil(logs.high), Math.floor(logs.low) + 1),
    };
    return {
      range,
      axis: logarithmicAxis(range, y.name, y.unit),
      position: (value) => (value === 0 ? range.low : Math.log10(value)),
    };
  }
  const range = padded(y.range ?? rangeOf(lines.map((line) => line.y)), PADDING);
  return { range, axis: linearAxis(range, y.name, y.unit, 8), position: (value) => value };
}

export function drawPlot(plot: Plot): Canvas {
  const { title, x, lines } = plot;
  const across = padded(x.range ?? rangeOf(lines.map((line) => line.x)), 0);
  const bottom = linearAxis(across, x.name, x.unit, 8, x.name === 'step' || x.unit === 'cells');
  const { range, axis, position } = verticalAxis(plot);
  const area = { left: MARGIN + sideWidth(axis), top: TOP, width: WIDTH, height: HEIGHT };
  const canvas = page(title, area.left + WIDTH + MARGIN, TOP + HEIGHT + BOTTOM_HEIGHT);
  const columnAt = (share: number) => area.left - 1 + share * (WIDTH + 1);
  const rowAt = (share: number) => TOP - 1 + (1 - share) * (HEIGHT + 1);

  canvas.panel(area, () => PAPER);
  const inside = ({ ticks }: Axis) => ticks.filter(({ share }) => share > 0.01 && share < 0.99);
  for (const { share } of inside(axis)) canvas.fill(area.left, Math.round(rowAt(share)), WIDTH, 1, FAINT);
  for (const { share } of inside(bottom)) canvas.fill(Math.round(columnAt(share)), TOP, 1, HEIGHT, FAINT);
  drawSide(canvas, area, axis, 'left');
  drawBottom(canvas, area, bottom);

  const gaps = new Set<number>();
  let key = area.left;
  lines.forEach((line, number) => {
    const pointAt = (index: number): Point => {
      const y = position(line.y[index]);
      return [columnAt(shareOf(across, line.x[index])), Number.isFinite(y) ? rowAt(shareOf(range, y)) : NaN];
    };
    drawLine(canvas, line.x.length, pointAt, LINE_TINTS[number], (column) => gaps.add(Math.round(column)));
    if (!line.name) return;
    const y = TOP - LINE / 2 - GAP / 2;
    canvas.line([key, y], [key + KEY_LENGTH, y], LINE_TINTS[number]);
    canvas.text(line.name, key + KEY_LENGTH + GAP, y);
    key += KEY_LENGTH + 4 * GAP + textWidth(line.name, FONT_SIZE);
  });
  for (const column of gaps) canvas.fill(column, TOP, 1, HEIGHT, NOT_FINITE);
  return canvas;
}
