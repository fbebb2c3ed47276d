/** A solver's step as the plain stencils that it comes to, so that each can be priced like any other. */
import { plainStepOf } from '../../halo/solver-rounds.js';
import { type Body, gridsOf, type Program, type Sweeps } from '../../stencil/program.js';
import { remember } from '../../system/memo.js';

/** Some passes on one grid between two swaps. */
export interface SolverPart {
  readonly grid: number;
  /** A plain program whose step is those passes. */
  readonly program: Program;
  /** How many times they run in one step of the solver, if no inner loop stops early. */
  readonly times: number;
  /** The most of those times that can share one swap. */
  readonly maxDepth: number;
  /** Whether all workers then combine their totals. */
  readonly reduces: boolean;
}

function plainProgram(grid: Program, { passes: step }: Sweeps): Program {
  // Other parts change fields too, which therefore need swapping. Naming all passes somewhere says so.
  const lastStepAndReduce = [...grid.passes.keys()];
  return {
    ...grid,
    solver: undefined,
    sequences: { init: [], derive: [], reduce: [], step, lastStep: step, lastStepAndReduce },
  };
}

const knownParts = new WeakMap<Program, SolverPart[]>();

export function partsOf(solver: Program): SolverPart[] {
  return remember(knownParts, solver, () => {
    const { main, loops } = solver.solver!;
    const parts = new Map<Sweeps, SolverPart>();
    const visit = (body: Body, sequence: 'init' | 'step', times: number, maxDepth: number): void => {
      for (const operation of body[sequence]) {
        if (operation.kind === 'repeat') {
          const loop = loops[operation.loop];
          visit(loop, 'init', times, 1);
          visit(loop, 'step', times * loop.steps, Math.min(loop.steps, loop.until?.every ?? Infinity));
        }
        if (operation.kind !== 'sweeps' || times === 0) continue;
        const { grid, totals } = operation;
        parts.set(operation, {
          grid,
          program: plainProgram(gridsOf(solver)[grid], operation),
          times: times + (parts.get(operation)?.times ?? 0),
          maxDepth: operation === plainStepOf(solver, body) ? maxDepth : 1,
          reduces: totals.length > 0,
        });
      }
    };
    visit(main, 'step', 1, Infinity);
    return [...parts.values()];
  });
}

/** The steps in a round of some depth. A solver's own steps are mostly done one at a time, whatever the depth. */
export function stepsInRound(program: Program, depth: number): number {
  return program.solver && !plainStepOf(program, program.solver.main) ? 1 : depth;
}

/** The most steps that a deeper halo lets a program do between two swaps, on any of its grids. */
export function deepestRound(program: Program): number {
  return program.solver ? Math.max(1, ...partsOf(program).map(({ maxDepth }) => maxDepth)) : Infinity;
}
