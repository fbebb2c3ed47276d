import { Halos } from '../../halo/halos.js';
import type { CompletePlan } from '../../plan/plan.js';
import { Scheduler } from '../../halo/scheduler.js';
import type { Round, Task, TaskGraph } from '../../halo/tasks.js';
import type { Program } from '../../stencil/program.js';
import { remember } from '../../system/memo.js';

/** A task, reduced to what its duration depends on. `cross` takes a message from one host memory to another. */
export interface Job {
  readonly kind: 'compute' | 'send' | 'cross' | 'receive';
  readonly round: number;
  /** For `cross`, the sender. */
  readonly tile: number;
  /** A message's receiver. */
  readonly to: number;
  /** Cells or bytes. */
  readonly amount: number;
  readonly launches: number;
  /** How many jobs must end before this one starts. */
  readonly waits: number;
  readonly followers: number[];
}

/** Several rounds' task graphs joined into one. It does not depend on which device has which tile. */
export interface Workload {
  readonly jobs: readonly Job[];
  /** The jobs of one round in mid-burst. */
  readonly typical: readonly Job[];
  readonly depth: number;
}

/** Rounds in a simulated burst: one to settle, four to time, and one to compete with them for links. */
export const ROUNDS = 6;

function sizeOf(task: Task): Pick<Job, 'kind' | 'to' | 'amount' | 'launches'> {
  if (task.kind === 'wrap') return { kind: 'compute', to: task.tile, amount: 0, launches: 1 };
  if (task.kind !== 'compute')
    return { kind: task.kind, to: task.message.to, amount: task.message.bytes, launches: 0 };
  const launches = task.sweeps.reduce((total, { boxes }) => total + boxes.length, 0);
  return { kind: 'compute', to: task.tile, amount: task.cells, launches };
}

/** A graph run again and again. The first round finds its messages waiting in host memory. */
export function repeated({ tasks, steps }: TaskGraph): Workload {
  const jobs: Job[] = [];
  const add = (round: number, tile: number, size: ReturnType<typeof sizeOf>, after: number[]): number => {
    const { kind, to, amount, launches } = size;
    for (const earlier of after) jobs[earlier].followers.push(jobs.length);
    return jobs.push({ kind, round, tile, to, amount, launches, waits: after.length, followers: [] }) - 1;
  };
  const sizes = tasks.map(sizeOf);
  let previous: number[] = [];
  for (let round = 1; round <= ROUNDS; round++) {
    const current: number[] = [];
    tasks.forEach((task, place) => {
      const after = task.after.map((id) => current[id]);
      if (round > 1) for (const id of task.afterPrevious) after.push(previous[id]);
      if (round > 1 && task.kind === 'receive') {
        after.push(add(round, task.message.from, { ...sizes[place], kind: 'cross' }, [previous[task.send]]));
      }
      current.push(add(round, task.tile, sizes[place], after));
    });
    previous = current;
  }
  return { jobs, typical: jobs.filter(({ round }) => round === 2), depth: steps };
}

export function fullRound(steps: number): Round {
  return { kind: 'steps', steps, end: 'nothing' };
}

export type Cuts = Pick<CompletePlan, 'tileSizes' | 'placement' | 'haloDepth' | 'schedule' | 'transfers'>;

const known = new WeakMap<Program, { halos: Map<string, Halos>; workloads: Map<string, Workload> }>();
/** Enough for one search, and little enough that a long study does not fill memory. */
const MAX_KNOWN = 300;

function knownOf(program: Program) {
  const caches = remember(known, program, () => ({ halos: new Map(), workloads: new Map() }));
  for (const cache of Object.values(caches)) if (cache.size > MAX_KNOWN) cache.clear();
  return caches;
}

export function halosOf(
  program: Program,
  { tileSizes, haloDepth }: Pick<Cuts, 'tileSizes' | 'haloDepth'>,
): Halos {
  const key = `${tileSizes.join(' ')} ${haloDepth}`;
  return remember(knownOf(program).halos, key, () => new Halos(program, tileSizes, haloDepth));
}

/** The task graphs that real workers would run for this plan. */
export function workloadOf(program: Program, cuts: Cuts): Workload {
  const { tileSizes, haloDepth, schedule, transfers } = cuts;
  // Graphs depend only on which tiles are together, so name each device by its first tile.
  const placement = cuts.placement.map((device) => cuts.placement.indexOf(device));
  const key = `${tileSizes.join(' ')} ${haloDepth} ${schedule} ${transfers} ${placement}`;
  return remember(knownOf(program).workloads, key, () => {
    const scheduler = new Scheduler(halosOf(program, cuts), { placement, schedule, transfers });
    return repeated(scheduler.steadyGraph(fullRound(haloDepth)));
  });
}
