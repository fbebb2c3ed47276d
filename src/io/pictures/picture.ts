import { PNG } from 'pngjs';
import type { ReadableCells } from '../cells.js';
import { writeAtomically } from '../file.js';
import type { Canvas } from './canvas.js';
import { draw, type Labels } from './draw.js';
import { focusOf } from './focus.js';
import { type Scale, scaleFor } from './scale.js';
import { viewOf } from './view.js';

/** A power of two, so that the usual sizes have the same number of pixels for every cell. */
export const PICTURE_WIDTH = 512;
const RGB = 2;
const FILTER_UP = 2;

export interface PictureOptions extends Labels {
  readonly spacing: readonly number[];
  /** The cell through which a volume is sliced. The default is `focusOf` the array. */
  readonly through?: readonly number[];
}

export function writeCanvas(path: string, { width, height, pixels }: Canvas, { palette }: Scale): void {
  const data = Buffer.alloc(3 * pixels.length);
  pixels.forEach((colour, at) => data.writeUIntBE(palette[colour], 3 * at, 3));
  const options = {
    colorType: RGB,
    inputColorType: RGB,
    inputHasAlpha: false,
    filterType: FILTER_UP,
  } as const;
  writeAtomically(path, (write) => write(PNG.sync.write({ width, height, data } as PNG, options)));
}

/** Writes a PNG of an array: a curve for one axis, the whole for two, and three slices for more. */
export function writePicture(path: string, array: ReadableCells, options: PictureOptions): void {
  const view = viewOf(array, options.spacing, PICTURE_WIDTH, options.through ?? focusOf(array));
  const scale = scaleFor(view.range);
  writeCanvas(path, draw(view, scale, options), scale);
}
