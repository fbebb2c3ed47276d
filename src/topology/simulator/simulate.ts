import type { CompletePlan } from '../../plan/plan.js';
import { workerOfTiles, assignmentsOf } from '../../plan/assignments.js';
import type { Program } from '../../stencil/program.js';
import { execute, type Model, type Seating, secondsPerStep } from './execute.js';
import { type Cuts, workloadOf } from './workload.js';

type SimulatedPlan = Cuts & Pick<CompletePlan, 'threads'>;

function seatingOf(plan: SimulatedPlan, devices: readonly number[]): Seating {
  return {
    devices: plan.placement.map((place) => devices[place]),
    workers: workerOfTiles(assignmentsOf(plan)),
  };
}

/** A plan's seconds for a step, without noise. `devices` has the place in the model of each of the plan's. */
export function simulate(
  program: Program,
  plan: SimulatedPlan,
  model: Model,
  devices: readonly number[],
): number {
  return secondsPerStep(workloadOf(program, plan), model, seatingOf(plan, devices));
}

export interface Span {
  readonly kind: 'compute' | 'send' | 'receive';
  readonly tile: number;
  readonly start: number;
  readonly end: number;
}

/** What each tile does, and when, during two rounds in mid-burst. */
export function timelineOf(
  program: Program,
  plan: SimulatedPlan,
  model: Model,
  devices: readonly number[],
): Span[] {
  const workload = workloadOf(program, plan);
  const { starts, ends } = execute(workload, model, seatingOf(plan, devices));
  const spans = workload.jobs.flatMap(({ kind, tile, round }, id) =>
    kind !== 'cross' && (round === 3 || round === 4)
      ? [{ kind, tile, start: starts[id], end: ends[id] }]
      : [],
  );
  const origin = spans.reduce((first, { start }) => Math.min(first, start), Infinity);
  return spans.map((span) => ({ ...span, start: span.start - origin, end: span.end - origin }));
}
