import {
  type Axis,
  axisName,
  BOTTOM_HEIGHT,
  drawBottom,
  drawSide,
  fittingUnit,
  GAP,
  LINE,
  linearAxis,
  sideWidth,
} from './axis.js';
import { type Canvas, FONT_SIZE } from './canvas.js';
import { textWidth } from './font.js';
import { MARGIN, MAX_LABEL_LENGTH, page, TOP } from './page.js';
import { drawPlot } from './plot.js';
import { type Scale, SHADES } from './scale.js';
import { colouring, type Slice } from './slices.js';
import type { Curve, View } from './view.js';

const BAR_WIDTH = 18;
const LEAST_BAR_HEIGHT = 160;
/** Pixels for each tick, across and down. */
const [TICK_WIDTH, TICK_HEIGHT] = [50, 40];

export interface Labels {
  readonly title: string;
  /** Of the values. */
  readonly unit: string;
  /** Of the spacing. Without it the axes count cells. */
  readonly lengthUnit?: string;
  /** A name for each axis. The default is z, y and x, as in VTK. */
  readonly axisNames?: readonly string[];
  /** What the axes count where there is no `lengthUnit`. The default is cells. */
  readonly countUnit?: string;
}

/** Says where cells are, in the unit that suits the whole array. */
function rulerOf({ shape, spacing }: View, { lengthUnit, axisNames, countUnit }: Labels) {
  const inCells = lengthUnit === undefined;
  const longest = Math.max(...shape.map((cells, axis) => cells * spacing[axis]).slice(-3));
  const [unit, size] = inCells ? [countUnit ?? 'cells', 1] : fittingUnit(longest, lengthUnit);
  const nameOf = (axis: number) => axisNames?.[axis] ?? axisName(axis, shape.length);
  const centre = (axis: number, index: number) => (inCells ? index : ((index + 0.5) * spacing[axis]) / size);
  const range = (axis: number) => ({ low: centre(axis, -0.5), high: centre(axis, shape[axis] - 0.5) });
  return {
    unit,
    nameOf,
    centre,
    range,
    axisOf: (axis: number, most: number): Axis =>
      linearAxis(range(axis), nameOf(axis), unit, Math.max(2.5, most), inCells),
    captionOf({ axes, corner, label }: Slice): string {
      const cut = shape.findLastIndex((_, axis) => !axes.includes(axis));
      if (cut < 0) return '';
      return inCells
        ? label
        : `${nameOf(cut)} = ${Number(centre(cut, corner[cut]).toPrecision(3))} ${unit}   ${label}`;
    },
  };
}

type Ruler = ReturnType<typeof rulerOf>;

function drawSlices(slices: readonly Slice[], ruler: Ruler, scale: Scale, { title, unit }: Labels): Canvas {
  let right = 0;
  const panels = slices.map((slice) => {
    const [height, width] = slice.pixels;
    const side = ruler.axisOf(slice.axes[0], Math.min(7, height / TICK_HEIGHT));
    const bottom = ruler.axisOf(slice.axes[1], Math.min(7, width / TICK_WIDTH));
    const caption = ruler.captionOf(slice);
    const area = { left: right + MARGIN + sideWidth(side), top: TOP, width, height };
    // The widest that the caption can be, wherever the slice is cut.
    right = area.left + Math.max(width, caption ? textWidth(caption, FONT_SIZE) - 2 * LINE : 0);
    return { slice, side, bottom, caption, area };
  });
  const height = Math.max(LEAST_BAR_HEIGHT, ...panels.map(({ area }) => area.height));
  const bar = { left: right + 2 * MARGIN, top: TOP, width: BAR_WIDTH, height };
  const values = linearAxis(scale, '', unit, Math.min(9, height / 28));
  const averaged = slices.some(({ cells, values }) => values.length < cells[0] * cells[1]);
  const canvas = page(title, bar.left + BAR_WIDTH + sideWidth(values), TOP + height + BOTTOM_HEIGHT);

  for (const { slice, side, bottom, caption, area } of panels) {
    canvas.text(caption, area.left + area.width / 2, TOP - LINE / 2 - GAP / 2, { align: 0.5 });
    canvas.panel(area, colouring(slice, scale));
    drawSide(canvas, area, side, 'left', true);
    drawBottom(canvas, area, bottom);
  }
  canvas.panel(bar, (y) => Math.round((1 - y / (height - 1)) * (SHADES - 1)));
  drawSide(canvas, bar, values, 'right');
  if (averaged)
    canvas.text('pixels are means of cells', canvas.width - MARGIN, canvas.height - MARGIN, {
      align: 1,
      size: 12,
    });
  return canvas;
}

function drawCurve(
  { cells, least, greatest }: Curve,
  ruler: Ruler,
  scale: Scale,
  { title, unit }: Labels,
): Canvas {
  const columns = least.length;
  const indexAt = (share: number) => (cells > 1 ? share * (cells - 1) : share - 0.5);
  const x = new Float64Array(2 * columns).map((_, at) => ruler.centre(0, indexAt((at >> 1) / (columns - 1))));
  const y = x.map((_, at) => (at % 2 ? greatest : least)[at >> 1]);
  return drawPlot({
    title,
    x: { name: ruler.nameOf(0), unit: ruler.unit, range: ruler.range(0) },
    y: { name: '', unit, range: scale },
    lines: [{ x, y }],
  });
}

/** Draws a view with its title, its axes and a labelled scale. */
export function draw(view: View, scale: Scale, given: Labels): Canvas {
  const brief = (text: string) => String(text).slice(0, MAX_LABEL_LENGTH);
  const labels = {
    ...given,
    unit: brief(given.unit),
    lengthUnit: given.lengthUnit && brief(given.lengthUnit),
  };
  const ruler = rulerOf(view, labels);
  return 'curve' in view
    ? drawCurve(view.curve, ruler, scale, labels)
    : drawSlices(view.slices, ruler, scale, labels);
}
