import { sizesInProportion } from '../halo/tiling.js';
import type { LinkModel } from '../plan/cost/links.js';
import type { SearchName } from '../plan/depth-search/searches.js';
import type { CompletePlan, Kernel } from '../plan/plan.js';
import type { PlanOnMachine } from '../topology/simulator/simulate.js';
import type { Estimate } from '../topology/statistics.js';

/** A plan, and all that is known of it. Each stage of tuning fills in more. Times are seconds for a step. */
export interface Candidate extends PlanOnMachine {
  /** From the performance model. It is infinite if the plan does not fit in memory. */
  readonly predicted: number;
  readonly isDefault?: boolean;
  readonly measured?: Estimate;
  /** What the prediction and the timings together point to. */
  readonly seconds?: number;
  /** The standard error of `seconds`, as a share of it. */
  readonly doubt?: number;
  /** Whether it was passed over because its output differed from the default plan's. */
  readonly isWrong?: boolean;
}

/** A candidate once the benchmark has run it. */
export type Timed = Candidate & Required<Pick<Candidate, 'measured' | 'seconds' | 'doubt'>>;

export function varied<T extends PlanOnMachine>(
  { plan, devices }: T,
  change: Partial<CompletePlan>,
): PlanOnMachine {
  return { plan: { ...plan, ...change }, devices };
}

/** The same cuts, in proportion, on a volume of another shape. */
export function resized(placed: PlanOnMachine, shape: readonly number[]): PlanOnMachine {
  const tileSizes = placed.plan.tileSizes.map((sizes, axis) => sizesInProportion(shape[axis], sizes));
  return varied(placed, { tileSizes });
}

export function isSamePlan(a: PlanOnMachine, b: PlanOnMachine): boolean {
  return JSON.stringify([a.plan, a.devices]) === JSON.stringify([b.plan, b.devices]);
}

/** One thread's seconds for each cell and each launch, in rounds of one depth. */
export interface StepCosts {
  readonly secondsPerCell: number;
  readonly secondsPerLaunch: number;
}

/** What timing a device alone showed: its best kernel, and its costs at depth 1 and at `USUAL_DEPTH`. */
export interface DeviceTimings {
  readonly shallow: StepCosts;
  readonly deep: StepCosts;
  readonly kernel: Kernel;
  /** That kernel's speed as a multiple of the default's. */
  readonly kernelGain?: number;
}

/** One device's time for a step of a sample through each of its interfaces, the chosen one first. */
export type InterfaceRace = readonly { readonly name: string; readonly measured: Estimate }[];

/** All that a tuning found. It is plain JSON, and the store keeps it, so keys may be added but not changed. */
export interface Findings {
  readonly shape: readonly number[];
  readonly devices: readonly { readonly name: string; readonly rank?: number }[];
  readonly interfaces?: readonly InterfaceRace[];
  readonly links: LinkModel;
  readonly speeds: readonly DeviceTimings[];
  /** The shape whose stored plan this started from. */
  readonly startedFrom?: readonly number[];
  /** The default plan and the best on one device, unless they do not fit in memory. They may not have been run. */
  readonly usual?: Candidate;
  readonly alone?: Candidate;
  /** A solver's inner loops that were cut short for timing, each with the iterations that it got. */
  readonly loops?: readonly { readonly name: string; readonly steps: number }[];
  /** The shape that the benchmark ran on. */
  readonly sample: readonly number[];
  /** The plan whose halo depth was searched, how, and what that measured. */
  readonly searched: PlanOnMachine;
  readonly search: SearchName;
  readonly depthTimings: readonly { readonly depth: number; readonly seconds: number }[];
  readonly winner: Timed;
  /** From best to worst. */
  readonly others: readonly Timed[];
  /** If the budget was too short to decide, the seconds that would do. */
  readonly budgetNeeded?: number;
}
