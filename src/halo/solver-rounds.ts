/** The rounds that a solver's operations come to. */
import { type Body, gridsOf, type Program, type SolverOperation, type Sweeps } from '../stencil/program.js';
import type { Round } from './tasks.js';

function operationsOf({ init, step, lastStep, stepAndReduce, reduce }: Body): SolverOperation[] {
  return [...init, ...step, ...lastStep, ...stepAndReduce, ...reduce];
}

/** The indices in `grid.sides` that some of the passes read. */
export function sidesReadBy(grid: Program, passes: readonly number[]): number[] {
  const nodes = passes.flatMap((index) => {
    const pass = grid.passes[index];
    return pass.kind === 'kernel' ? pass.nodes : [];
  });
  return [...new Set(nodes.flatMap((node) => (node.op === 'side' ? [node.side] : [])))];
}

/** A step that is plain passes on one grid can be done many times between two swaps, as any stencil's can. */
export function plainStepOf(program: Program, { step }: Body): Sweeps | undefined {
  const [only] = step;
  if (step.length !== 1 || only.kind !== 'sweeps' || only.totals.length > 0) return undefined;
  const grid = gridsOf(program)[only.grid];
  return sidesReadBy(grid, only.passes).every((side) => 'small' in grid.sides[side].source)
    ? only
    : undefined;
}

/**
 * The same work in fewer operations, so that a block does more while it is in cache. Only sweeps of a grid that `isWhole`
 * are joined: one that has no halo to fill between them.
 */
export function joinSweeps(
  program: Program,
  operations: readonly SolverOperation[],
  isWhole: (grid: number) => boolean,
): SolverOperation[] {
  const canFollow = (first: Sweeps, { grid, passes }: Sweeps): boolean => {
    if (first.grid !== grid || first.totals.length > 0 || !isWhole(grid)) return false;
    const own = gridsOf(program)[grid];
    return !sidesReadBy(own, passes)
      .map((side) => own.sides[side].source)
      .some((source) => 'grid' in source && source.grid === grid);
  };
  const joined: SolverOperation[] = [];
  for (const next of operations) {
    const last = joined.at(-1);
    if (last?.kind === 'sweeps' && next.kind === 'sweeps' && canFollow(last, next))
      joined[joined.length - 1] = { ...next, passes: [...last.passes, ...next.passes] };
    else joined.push(next);
  }
  return joined;
}

/** The longest round of each operation on one of a solver's grids. */
export function solverRounds(program: Program, grid: number, depth: number): Round[] {
  const { main, loops } = program.solver!;
  const bodies = [
    { body: main, most: depth },
    ...loops.map((loop) => ({
      body: loop,
      most: Math.min(depth, loop.steps, loop.until?.every ?? Infinity),
    })),
  ];
  return bodies.flatMap(({ body, most }) => {
    const plain = plainStepOf(program, body);
    return operationsOf(body).flatMap((operation): Round[] => {
      if (operation.kind !== 'sweeps' || operation.grid !== grid) return [];
      const steps = operation === plain ? Math.max(1, most) : 1;
      return [{ kind: 'passes', passes: operation.passes, steps, fresh: [] }];
    });
  });
}
