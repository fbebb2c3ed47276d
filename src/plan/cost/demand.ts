import type { Round } from '../../halo/tasks.js';
import type { Program } from '../../stencil/program.js';
import { remember } from '../../system/memo.js';
import { product } from '../../volume/box.js';
import { sum } from '../numbers.js';
import { halosFor } from '../shapes.js';

/** A round in the middle of a run. */
export function fullRound(steps: number): Round {
  return { kind: 'steps', steps, end: 'nothing' };
}

const knownFaces = new WeakMap<Program, { first: number; further: number }[]>();

/** The bytes that pass each cell of a cut across an axis, one way, before a round of `depth` steps. */
export function faceBytes(program: Program, axis: number, depth: number): number {
  const { shape } = program;
  const faces = remember(knownFaces, program, () =>
    shape.map((length, cut) => {
      if (length < 2) return { first: 0, further: 0 };
      const tileSizes = shape.map((size) => [size]).with(cut, [length >> 1, length - (length >> 1)]);
      const [first, second] = [1, 2].map((haloDepth) => {
        const messages = halosFor(program, { tileSizes, haloDepth }).messages(fullRound(haloDepth));
        const bytes = sum(messages.map(({ from, to, bytes }) => (from === to ? 0 : bytes)));
        return bytes / (program.wraps[cut] ? 4 : 2) / (product(shape) / length);
      });
      return { first, further: second - first };
    }),
  );
  return faces[axis].first + (depth - 1) * faces[axis].further;
}
