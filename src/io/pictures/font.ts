/** Text in DejaVu Sans, which has Greek, Cyrillic and the signs of mathematics. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { Font, Glyph, PathCommand } from 'opentype.js';

export type Point = readonly [x: number, y: number];

/** Each of a glyph's curves is drawn as this many straight pieces. */
const PIECES = 4;
let loaded: Font | undefined;

function font(): Font {
  if (loaded) return loaded;
  const require = createRequire(import.meta.url);
  const { parse } = require('opentype.js') as typeof import('opentype.js');
  const bytes = new Uint8Array(readFileSync(require.resolve('dejavu-fonts-ttf/ttf/DejaVuSans.ttf')));
  return (loaded = parse(bytes.buffer, { lowMemory: true }));
}

/** Each glyph with its distance from the start, and the whole width, for a font of one pixel. */
function layOut(text: string): { glyphs: [Glyph, number][]; width: number } {
  const glyphs: [Glyph, number][] = [];
  let width = 0;
  for (const character of text.normalize().replace(/\p{Cc}/gu, ' ')) {
    const glyph = font().charToGlyph(character);
    glyphs.push([glyph, width]);
    width += (glyph.advanceWidth ?? 0) / font().unitsPerEm;
  }
  return { glyphs, width };
}

export function textWidth(text: string, size: number): number {
  return Math.ceil(layOut(text).width * size);
}

/** TrueType has only straight lines and quadratic curves. */
function polygonsOf(commands: readonly PathCommand[]): Point[][] {
  const polygons: Point[][] = [];
  for (const command of commands) {
    if (command.type === 'Z') continue;
    if (command.type === 'M') polygons.push([]);
    const points = polygons[polygons.length - 1];
    if (command.type === 'Q') {
      const [x, y] = points[points.length - 1];
      for (let t = 1 / PIECES; t < 1; t += 1 / PIECES) {
        const [a, b, c] = [(1 - t) ** 2, 2 * t * (1 - t), t ** 2];
        points.push([a * x + b * command.x1 + c * command.x, a * y + b * command.y1 + c * command.y]);
      }
    }
    points.push([command.x, command.y]);
  }
  return polygons;
}

/** The polygons of each glyph, in pixels from the left end of the baseline, with y downwards. */
export function outlinesOf(text: string, size: number): Point[][][] {
  return layOut(text).glyphs.map(([glyph, x]) => polygonsOf(glyph.getPath(x * size, 0, size).commands));
}
