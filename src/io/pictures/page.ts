import { GAP, LINE } from './axis.js';
import { Canvas } from './canvas.js';
import { textWidth } from './font.js';

export const MARGIN = 14;
/** Below the title and a line of captions. */
export const TOP = MARGIN + 2 * LINE + GAP;
const TITLE_SIZE = 18;
const LEAST_WIDTH = 400;
export const MAX_LABEL_LENGTH = 80;

/** A canvas with a title and margins. A long title shrinks, so that an animation's frames have one size. */
export function page(title: string, right: number, bottom: number): Canvas {
  const canvas = new Canvas(Math.max(LEAST_WIDTH, right + MARGIN), bottom + MARGIN);
  const text = String(title).slice(0, MAX_LABEL_LENGTH);
  const size = TITLE_SIZE * Math.min(1, (canvas.width - 2 * MARGIN) / textWidth(text, TITLE_SIZE));
  canvas.text(text, MARGIN, MARGIN + LINE / 2, { size });
  return canvas;
}
