import { compile } from '../../stencil/compile.js';
import type { Loop, Program } from '../../stencil/program.js';
import { withShape } from '../../stencil/reshape.js';
import type { Stencil } from '../../stencil/stencil.js';
import { HaloclineError } from '../../system/errors.js';
import { remember } from '../../system/memo.js';
import type { Subject } from '../../topology/machine.js';
import { product } from '../../volume/box.js';

/** Scratch data never converges, so an inner loop is timed for a few iterations, or until it first asks `until`. */
const [FEW_ITERATIONS, MOST_ITERATIONS] = [4, 64];

function timedIterations({ steps, until }: Loop): number {
  return Math.min(steps, MOST_ITERATIONS, Math.max(FEW_ITERATIONS, until?.every ?? Infinity));
}

/** The inner loops that timings cut short, each with the iterations that it gets. */
export function shortenedLoops(stencil: Stencil): { name: string; steps: number }[] {
  const loops = (compile(stencil).solver?.loops ?? []).filter(
    (loop) => loop.until || timedIterations(loop) < loop.steps,
  );
  return loops.map((loop) => ({ name: loop.name, steps: timedIterations(loop) }));
}

/**
 * The program whose steps are timed. Where no step reads what the one before wrote, as in an image filter,
 * all but a run's last step do nothing, so the last stands in for them.
 */
function timedProgram(program: Program): Program {
  const { passes, sequences, solver } = program;
  if (solver) {
    const loops = solver.loops.map((loop) => ({ ...loop, steps: timedIterations(loop) }));
    return { ...program, solver: { ...solver, loops } };
  }
  const computes = (sequence: readonly number[]) => sequence.some((pass) => passes[pass].kind === 'kernel');
  if (computes(sequences.step)) return program;
  if (computes(sequences.lastStep))
    return { ...program, sequences: { ...sequences, step: sequences.lastStep } };
  throw new HaloclineError(
    'A step of this stencil computes nothing, so there is nothing to tune. Add a stage with apply().',
  );
}

/** A stencil's program for any shape, or for its own. On a smaller one it does the same work for each cell. */
export function subjectsOf(stencil: Stencil): (shape?: readonly number[]) => Subject {
  const whole = timedProgram(compile(stencil));
  const params = whole.params
    .slice(0, whole.params.length - whole.extraParams.length)
    .map((name) => stencil.params[name]);
  const subjects = new Map([[`${whole.shape}`, { program: whole, params }]]);
  return (shape = whole.shape) =>
    remember(subjects, `${shape}`, () => ({
      program: timedProgram(compile(withShape(stencil, shape))),
      params,
    }));
}

/** No axis is shortened below this, so that a sample keeps an interior and rows worth a vector. */
const SHORTEST_AXIS = 16;

/** A shape like `shape` with at most `cells`, as far as axes of `least` allow. The longest axes give way first. */
export function shrunk(shape: readonly number[], cells: number, least: readonly number[] = []): number[] {
  const sizes = [...shape];
  const floor = (axis: number) => Math.max(SHORTEST_AXIS, least[axis] ?? 0);
  while (product(sizes) > cells) {
    const open = [...sizes.keys()].filter((axis) => sizes[axis] > floor(axis));
    const [longest] = open.sort((a, b) => sizes[b] - sizes[a]);
    if (longest === undefined) break;
    sizes[longest] = Math.max(floor(longest), Math.ceil(sizes[longest] / 2));
  }
  return sizes;
}
