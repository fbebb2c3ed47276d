import { assignmentsOf, workerOfTiles } from '../../plan/assignments.js';
import { type CostModel, type Partition, secondsOfTiles } from '../../plan/cost/step.js';
import { isStreamed, type Residence } from '../../plan/memory.js';
import type { CompletePlan } from '../../plan/plan.js';
import type { Program } from '../../stencil/program.js';
import { execute, secondsPerStep, type TileWorkers } from './execute.js';
import { workloadOf } from './workload.js';

/** A plan, with the index in a machine of each of its devices. */
export interface PlanOnMachine {
  readonly plan: CompletePlan;
  readonly devices: readonly number[];
}

export function tileWorkersOf({ plan, devices }: PlanOnMachine): TileWorkers {
  const assignments = assignmentsOf(plan);
  const workers = workerOfTiles(assignments);
  return {
    devices: plan.placement.map((index) => devices[index]),
    workers,
    threads: workers.map((worker) => assignments[worker].threads),
  };
}

/** A list with an entry for each of a plan's devices, moved to their indices in the machine. */
export function byMachineIndex<T>(list: readonly T[], devices: readonly number[]): T[] {
  const moved: T[] = [];
  devices.forEach((device, index) => (moved[device] = list[index]));
  return moved;
}

export function partitionOf({ plan, devices }: PlanOnMachine): Partition {
  const owners = plan.placement.map((index) => devices[index]);
  return { tileSizes: plan.tileSizes, owners, threads: byMachineIndex(plan.threads, devices) };
}

/**
 * A plan's seconds for a step, without noise. `held` says how each of its devices holds its tiles. The copies of
 * streamed tiles are in no task graph, and nor is a solver's whole step, so those are priced by formula.
 */
export function simulate(
  program: Program,
  model: CostModel,
  placed: PlanOnMachine,
  held: readonly Residence[] = [],
): number {
  const { plan, devices } = placed;
  if (!program.solver && !held.some(isStreamed))
    return secondsPerStep(workloadOf(program, plan), model, tileWorkersOf(placed));
  return Math.max(
    ...secondsOfTiles(program, model, partitionOf(placed), plan.haloDepth, byMachineIndex(held, devices)),
  );
}

export interface Span {
  readonly kind: 'compute' | 'send' | 'receive';
  readonly tile: number;
  readonly start: number;
  readonly end: number;
}

/** What each tile does, and when, during two rounds in mid-burst. */
export function timelineOf(program: Program, model: CostModel, placed: PlanOnMachine): Span[] {
  const { jobs } = workloadOf(program, placed.plan);
  const { starts, ends } = execute(jobs, model, tileWorkersOf(placed));
  const spans = jobs.flatMap(({ action, round }, id) => {
    if (action.kind === 'cross' || (round !== 3 && round !== 4)) return [];
    const tile = action.kind === 'compute' ? action.tile : action.kind === 'send' ? action.from : action.to;
    return [{ kind: action.kind, tile, start: starts[id], end: ends[id] }];
  });
  const origin = spans.reduce((first, { start }) => Math.min(first, start), Infinity);
  return spans.map((span) => ({ ...span, start: span.start - origin, end: span.end - origin }));
}
