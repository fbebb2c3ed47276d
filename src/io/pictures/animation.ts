import { rmSync } from 'node:fs';
import omggif from 'omggif';
import type { ReadableCells } from '../cells.js';
import { writeAtomically } from '../file.js';
import { nameAtStep } from '../file-names.js';
import { draw } from './draw.js';
import { PICTURE_WIDTH, type PictureOptions, writeCanvas } from './picture.js';
import { rangeOf, scaleFor } from './scale.js';
import { viewOf } from './view.js';

/** In hundredths of a second. */
const [FRAME_DELAY, LAST_FRAME_DELAY] = [10, 100];
const GIF_HEADER_BYTES = 1024;

/** Pictures of one field at several steps, on one scale. Give it cells that stay on the disk: it looks at each twice. */
export class Animation {
  private readonly frames = new Map<number, ReadableCells>();
  private readonly extremes: number[] = [];

  /** The picture at step 120 will be `<stem>_000120.png`. */
  constructor(
    private readonly stem: string,
    private readonly options: PictureOptions,
  ) {}

  add(step: number, cells: ReadableCells): void {
    const { range } = viewOf(cells, this.options.spacing, PICTURE_WIDTH, this.options.through);
    this.frames.set(step, cells);
    this.extremes.push(range.low, range.high);
  }

  /** Writes a PNG for each frame, and a GIF of them all at `path`. */
  finish(path: string): void {
    const scale = scaleFor(rangeOf([this.extremes]));
    const last = [...this.frames.keys()].at(-1);
    if (last === undefined) return;
    writeAtomically(path, (write) => {
      let gif: omggif.GifWriter | undefined;
      for (const [step, cells] of this.frames) {
        const view = viewOf(cells, this.options.spacing, PICTURE_WIDTH, this.options.through);
        const canvas = draw(view, scale, { ...this.options, title: `${this.options.title}, step ${step}` });
        writeCanvas(`${nameAtStep(this.stem, step)}.png`, canvas, scale);
        // A killed run of an earlier release left these.
        rmSync(`${nameAtStep(this.stem, step)}.tmp`, { force: true });

        // A pixel takes at most 12 bits. Each frame is written out at once, and the next starts a new buffer.
        const { width, height, pixels } = canvas;
        const buffer = Buffer.alloc(GIF_HEADER_BYTES + 2 * pixels.length);
        gif ??= new omggif.GifWriter(buffer, width, height, { palette: scale.palette, loop: 0 });
        gif.setOutputBuffer(buffer);
        const delay = step === last ? LAST_FRAME_DELAY : FRAME_DELAY;
        const end = gif.addFrame(0, 0, width, height, pixels as unknown as number[], { delay });
        write(buffer.subarray(0, step === last ? gif.end() : end));
        gif.setOutputBufferPosition(0);
      }
    });
  }
}
