import type { Partition } from '../../../plan/cost/step.js';
import { depthLadder } from '../../../plan/depth-search/search.js';
import { Tiling } from '../../../halo/tiling.js';
import { formatShape } from '../../../system/format.js';
import { formatDuration, formatUncertain } from '../../../topology/describe.js';
import type { Span } from '../../../topology/simulator/simulate.js';
import { shapeOf } from '../../../volume/box.js';
import { type Markup, markup } from './markup.js';

const WIDTH = 760;

const svg = (width: number, height: number, label: string, content: Markup): Markup =>
  markup`<svg viewBox="0 0 ${width} ${height}" width="${width}" role="img" aria-label="${label}">${content}</svg>`;

/** Round values from 0 to just past `most`. */
function ticks(most: number): number[] {
  const unit = 10 ** Math.floor(Math.log10(most / 5));
  const step = [1, 2, 5, 10].map((factor) => factor * unit).find((size) => most / size <= 6)!;
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, index) => index * step);
}

const tickLabel = (seconds: number): string => (seconds === 0 ? '0' : formatDuration(seconds));

interface DepthTiming {
  readonly depth: number;
  readonly seconds: number;
}

/** `spread` is half the width of a single timing's 95% interval, as a share of it, or 0 if that is unknown. */
export function depthChart(
  predicted: readonly DepthTiming[],
  measured: readonly DepthTiming[],
  spread: number,
  chosen?: number,
): Markup {
  const [left, top, bottom] = [70, 24, 240];
  const all = [...predicted, ...measured];
  const deepest = Math.max(2, ...all.map(({ depth }) => depth));
  const levels = ticks((1 + spread) * Math.max(...all.map(({ seconds }) => seconds)));
  const x = (depth: number) => left + 12 + ((WIDTH - left - 48) * Math.log(depth)) / Math.log(deepest);
  const y = (seconds: number) => bottom - ((bottom - top) * seconds) / levels[levels.length - 1];
  const grid = levels.map(
    (level) =>
      markup`<path class="grid" d="M${left} ${y(level)}H${WIDTH}"/><text class="end" x="${left - 8}" y="${y(level) + 4}">${tickLabel(level)}</text>`,
  );
  const depths = depthLadder(deepest).map(
    (depth) => markup`<text class="mid" x="${x(depth)}" y="${bottom + 18}">${depth}</text>`,
  );
  const line = predicted.map(({ depth, seconds }) => markup`${x(depth)},${y(seconds)} `);
  const dots = measured.map(
    ({ depth, seconds }) =>
      markup`<path class="spread" d="M${x(depth)} ${y(seconds * (1 + spread))}V${y(seconds / (1 + spread))}"/><circle class="send" cx="${x(depth)}" cy="${y(seconds)}" r="4.5"><title>depth ${depth}: ${spread > 0 ? formatUncertain(seconds, spread * seconds) : formatDuration(seconds)}</title></circle>`,
  );
  const mark = chosen
    ? markup`<path class="chosen" d="M${x(chosen)} ${top - 6}V${bottom}"/><text class="mid" x="${x(chosen)}" y="${top - 11}">chosen</text>`
    : '';
  const title = markup`<text class="mid" x="${(left + WIDTH) / 2}" y="${bottom + 38}">halo depth</text>`;
  return svg(
    WIDTH,
    bottom + 44,
    'Time for a step against halo depth',
    markup`${grid}${depths}${mark}<polyline class="curve" points="${line}"/>${dots}${title}`,
  );
}

/** One panel for each layer of tiles. The two axes with the most cuts run down and across. */
export function tileMap({ tileSizes, owners }: Partition, names: readonly string[]): Markup {
  const { boxes, positions, counts } = new Tiling(tileSizes);
  const shape = boxes[boxes.length - 1].high;
  const drawn = [...counts.keys()]
    .sort((a, b) => counts[b] - counts[a])
    .slice(0, 2)
    .sort();
  const [down, across] = drawn.length > 1 ? drawn : [undefined, 0];
  const [width, height] = [
    Math.min(WIDTH, Math.max(340, 96 * counts[across])),
    down === undefined ? 60 : Math.max(200, 40 * counts[down]),
  ];
  const layerOf = (tile: number) =>
    positions[tile]
      .flatMap((at, axis) =>
        drawn.includes(axis) || counts[axis] === 1 ? [] : [`, layer ${at} of axis ${axis}`],
      )
      .join('');
  const panels = [...new Set(boxes.map((_, tile) => layerOf(tile)))].map((layer) => {
    const tiles = boxes.flatMap((box, tile) => {
      if (layerOf(tile) !== layer) return [];
      const range = (axis: number | undefined, size: number) =>
        axis === undefined
          ? [0, size]
          : [box.low[axis], box.high[axis]].map((cell) => (size * cell) / shape[axis]);
      const [[x0, x1], [y0, y1]] = [range(across, width), range(down, height)];
      const [name, size] = [names[owners[tile]], formatShape(shapeOf(box))];
      const [x, y] = [(x0 + x1) / 2, (y0 + y1) / 2];
      const text =
        x1 - x0 > 60 && y1 - y0 > 28
          ? markup`<text class="tile name" x="${x}" y="${y - 2}">${name}</text><text class="tile" x="${x}" y="${y + 11}">${size}</text>`
          : '';
      return markup`<rect x="${x0 + 1}" y="${y0 + 1}" width="${Math.max(1, x1 - x0 - 2)}" height="${Math.max(1, y1 - y0 - 2)}" rx="3" fill="hsl(${(205 + 137.5 * owners[tile]) % 360} 55% 82%)"><title>tile ${tile}: ${name}, ${size}</title></rect>${text}`;
    });
    const caption = `${down === undefined ? '' : `axis ${down} down, `}axis ${across} across${layer}`;
    return markup`<figure>${svg(width, height, 'Tiles and their devices', markup`${tiles}`)}<figcaption>${caption}</figcaption></figure>`;
  });
  return markup`<div class="panels">${panels}</div>`;
}

/** A row for each tile: what it receives on top, computes in the middle and sends below. */
export function timeline(spans: readonly Span[], tileNames: readonly string[]): Markup {
  const [left, row] = [110, 34];
  const lanes = { receive: [0, 6], compute: [7, 13], send: [21, 6] };
  const marks = ticks(spans.reduce((last, { end }) => Math.max(last, end), 0));
  const x = (seconds: number) => left + ((WIDTH - left - 30) * seconds) / marks[marks.length - 1];
  const bottom = row * tileNames.length;
  const grid = marks.map(
    (at) =>
      markup`<path class="grid" d="M${x(at)} 0V${bottom}"/><text class="mid" x="${x(at)}" y="${bottom + 16}">${tickLabel(at)}</text>`,
  );
  const labels = tileNames.map(
    (name, tile) => markup`<text class="end" x="${left - 8}" y="${row * tile + 18}">${name}</text>`,
  );
  const bars = spans.map(
    ({ kind, tile, start, end }) =>
      markup`<rect class="${kind}" x="${x(start)}" y="${row * tile + lanes[kind][0]}" width="${Math.max(1, x(end) - x(start) - 1)}" height="${lanes[kind][1]}"><title>${kind}: ${formatDuration(end - start)}</title></rect>`,
  );
  return svg(WIDTH, bottom + 22, 'What each tile does during two rounds', markup`${grid}${labels}${bars}`);
}
