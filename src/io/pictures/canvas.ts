import { outlinesOf, type Point, textWidth } from './font.js';
import { GREYS, INK, PAPER } from './scale.js';

export const FONT_SIZE = 15;
/** The height of a digit, as a share of the font's size. */
const DIGIT_HEIGHT = 0.73;
/** Samples along each side of a pixel, when a glyph is filled. */
const SAMPLES = 4;
const LINE_WIDTH = 2;

export interface Rectangle {
  readonly left: number;
  readonly top: number;
  readonly width: number;
  readonly height: number;
}

export interface TextStyle {
  /** The share of the text that comes before the point given: 0 (the default), 0.5 or 1. */
  readonly align?: number;
  readonly size?: number;
  /** Whether it reads from the bottom up. */
  readonly upright?: boolean;
}

/** Where a horizontal line crosses the polygons' sides, and in which direction, from left to right. */
function crossingsAt(y: number, polygons: readonly Point[][]): [x: number, winding: number][] {
  const crossings: [number, number][] = [];
  for (const points of polygons) {
    points.forEach(([x0, y0], index) => {
      const [x1, y1] = points[(index + 1) % points.length];
      if (y0 <= y !== y1 <= y) crossings.push([x0 + ((y - y0) * (x1 - x0)) / (y1 - y0), y1 > y0 ? 1 : -1]);
    });
  }
  return crossings.sort(([a], [b]) => a - b);
}

/** Pixels that are each an index into a palette, as a GIF needs. Drawing is clipped to the edges. */
export class Canvas {
  readonly pixels: Uint8Array;

  constructor(
    readonly width: number,
    readonly height: number,
  ) {
    this.pixels = new Uint8Array(width * height).fill(PAPER);
  }

  paint({ left, top, width, height }: Rectangle, colourAt: (y: number, x: number) => number): void {
    const [rows, columns] = [Math.min(height, this.height - top), Math.min(width, this.width - left)];
    for (let y = Math.max(0, -top); y < rows; y++) {
      for (let x = Math.max(0, -left); x < columns; x++) {
        this.pixels[(top + y) * this.width + left + x] = colourAt(y, x);
      }
    }
  }

  fill(left: number, top: number, width: number, height: number, colour: number): void {
    this.paint({ left, top, width, height }, () => colour);
  }

  /** Paints a rectangle with a line around it. */
  panel(area: Rectangle, colourAt: (y: number, x: number) => number): void {
    this.fill(area.left - 1, area.top - 1, area.width + 2, area.height + 2, INK);
    this.paint(area, colourAt);
  }

  /** Writes a line of text whose middle passes through a point. */
  text(text: string, x: number, y: number, { align = 0, size = FONT_SIZE, upright }: TextStyle = {}): void {
    const [start, baseline] = [
      -Math.round(align * textWidth(text, size)),
      Math.round((DIGIT_HEIGHT * size) / 2),
    ];
    const [x0, y0] = [Math.round(x), Math.round(y)];
    const move = ([along, down]: Point): Point =>
      upright ? [x0 + baseline + down, y0 - start - along] : [x0 + start + along, y0 + baseline + down];
    for (const polygons of outlinesOf(text, size)) this.fillGlyph(polygons.map((points) => points.map(move)));
  }

  /** Draws a smooth line. `tints` are its colour from faint to full. */
  line([x0, y0]: Point, [x1, y1]: Point, tints: readonly number[]): void {
    const [dx, dy] = [x1 - x0, y1 - y0];
    for (let y = Math.floor(Math.min(y0, y1) - LINE_WIDTH); y <= Math.max(y0, y1) + LINE_WIDTH; y++) {
      for (let x = Math.floor(Math.min(x0, x1) - LINE_WIDTH); x <= Math.max(x0, x1) + LINE_WIDTH; x++) {
        const along = Math.max(0, Math.min(1, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy) || 0));
        this.tint(x, y, (LINE_WIDTH + 1) / 2 - Math.hypot(x - x0 - along * dx, y - y0 - along * dy), tints);
      }
    }
  }

  /** Tints a pixel by the share of it that is covered, unless it has a stronger tint already. */
  private tint(x: number, y: number, share: number, tints: readonly number[]): void {
    if (x < 0 || x >= this.width || y < 0 || y >= this.height) return;
    const level = Math.round(Math.min(1, share) * tints.length) - 1;
    if (level > tints.indexOf(this.pixels[y * this.width + x]))
      this.pixels[y * this.width + x] = tints[level];
  }

  private fillGlyph(polygons: readonly Point[][]): void {
    const ys = polygons.flat().map(([, y]) => y);
    for (let y = Math.floor(Math.min(...ys)); y <= Math.max(...ys); y++) {
      const shares = new Map<number, number>();
      for (let sample = 0.5; sample < SAMPLES; sample++) {
        let [from, winding] = [0, 0];
        for (const [to, turn] of crossingsAt(y + sample / SAMPLES, polygons)) {
          for (let x = Math.floor(from); winding !== 0 && x < to; x++)
            shares.set(x, (shares.get(x) ?? 0) + (Math.min(to, x + 1) - Math.max(from, x)) / SAMPLES);
          [from, winding] = [to, winding + turn];
        }
      }
      for (const [x, share] of shares) this.tint(x, y, share, GREYS);
    }
  }
}
