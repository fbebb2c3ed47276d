import { Scheduler } from '../../halo/scheduler.js';
import type { Message, Task, TaskGraph } from '../../halo/tasks.js';
import { type Work, workOfPacking } from '../../plan/cost/compute.js';
import { fullRound } from '../../plan/cost/demand.js';
import { chunkBytesOf, SMALL_BYTES } from '../../plan/cost/links.js';
import { sum } from '../../plan/numbers.js';
import type { CompletePlan } from '../../plan/plan.js';
import { halosFor } from '../../plan/shapes.js';
import type { Program } from '../../stencil/program.js';
import { remember } from '../../system/memo.js';

/** `cross` takes a message from one worker's host memory to another's. */
export type MoveKind = 'send' | 'cross' | 'receive';

/** Some `bytes` of a `message` on one leg of its way from a tile to a tile. */
interface Move {
  readonly kind: MoveKind;
  readonly from: number;
  readonly to: number;
  readonly bytes: number;
  readonly message: number;
  readonly isFirst: boolean;
  /** The tile whose compute queue it holds meanwhile, if any. */
  readonly tile?: number;
}

type Action = Move | { readonly kind: 'compute'; readonly tile: number; readonly work: Work };

/** A task or a part of one, reduced to what its duration depends on. */
export interface Job {
  readonly action: Action;
  readonly round: number;
  /** How many jobs must end before this one starts. */
  readonly waits: number;
  readonly followers: number[];
}

/** The jobs at whose ends the first and the last of a message have passed a leg. */
interface Passage {
  readonly first: number;
  readonly last: number;
}

export class JobList {
  readonly jobs: Job[] = [];
  round = 1;

  add(action: Action, after: readonly number[]): number {
    for (const earlier of after) this.jobs[earlier].followers.push(this.jobs.length);
    return this.jobs.push({ action, round: this.round, waits: after.length, followers: [] }) - 1;
  }

  /** A leg starts once a message's first chunk has passed the leg `before`, and moves the last once that one has. */
  addLeg(
    kind: MoveKind,
    { from, to, bytes: message, tile }: { from: number; to: number; bytes: number; tile?: number },
    after: readonly number[],
    before?: Passage,
  ): Passage {
    const move = (bytes: number, isFirst: boolean, waitsFor: readonly number[]) =>
      this.add({ kind, from, to, bytes, message, isFirst, tile }, waitsFor);
    const started = before ? [...after, before.first] : after;
    const chunk = chunkBytesOf(message);
    if (message <= chunk) {
      const whole = move(message, true, started);
      return { first: whole, last: whole };
    }
    const first = move(chunk, true, started);
    const lastBytes = Math.min(chunk, message - chunk);
    const middle = message > 2 * chunk ? move(message - 2 * chunk, false, [first]) : first;
    return { first, last: move(lastBytes, false, before ? [middle, before.last] : [middle]) };
  }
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

/** A tile's copy to itself across a periodic seam is one launch. */
function workOf(task: Task, depth: number): Work {
  if (task.kind !== 'compute') return { cells: 0, launches: 1, phases: 0, depth };
  return { cells: task.cells, launches: sum(task.sweeps.map(({ boxes }) => boxes.length)), phases: 1, depth };
}

/** A graph run again and again. The first round finds its messages waiting in host memory. */
function repeated(program: Program, { tasks, steps }: TaskGraph, placement: readonly number[]): Workload {
  const list = new JobList();
  const pack = (tile: number, bytes: number, after: readonly number[]) =>
    list.add({ kind: 'compute', tile, work: workOfPacking(program, bytes) }, after);
  const send = ({ from, to, bytes }: Message, after: readonly number[]): Passage =>
    bytes <= SMALL_BYTES
      ? list.addLeg('send', { from, to, bytes, tile: from }, after)
      : list.addLeg('send', { from, to, bytes }, [pack(from, bytes, after)]);
  const receive = ({ from, to, bytes }: Message, after: readonly number[], sent?: Passage): Passage => {
    const crossed = sent && list.addLeg('cross', { from, to, bytes }, [], sent);
    if (bytes <= SMALL_BYTES) return list.addLeg('receive', { from, to, bytes, tile: to }, after, crossed);
    const unpacked = pack(to, bytes, [list.addLeg('receive', { from, to, bytes }, after, crossed).last]);
    return { first: unpacked, last: unpacked };
  };
  const works = tasks.map((task) => workOf(task, steps));
  let previous: Passage[] | undefined;
  for (; list.round <= ROUNDS; list.round++) {
    const current: Passage[] = [];
    for (const [index, task] of tasks.entries()) {
      // Another device must send word that its task is done.
      const heardOf = (id: number, { last }: Passage): number =>
        placement[tasks[id].tile] === placement[task.tile]
          ? last
          : list.addLeg('cross', { from: tasks[id].tile, to: task.tile, bytes: 0 }, [last]).last;
      const after = task.after.map((id) => heardOf(id, current[id]));
      // A message is received as it arrives, without waiting for the whole to be sent.
      const own = task.kind === 'receive' ? task.send : -1;
      for (const id of task.afterPrevious) if (previous && id !== own) after.push(heardOf(id, previous[id]));
      if (task.kind === 'send') current.push(send(task.message, after));
      else if (task.kind === 'receive') current.push(receive(task.message, after, previous?.[task.send]));
      else {
        const job = list.add({ kind: 'compute', tile: task.tile, work: works[index] }, after);
        current.push({ first: job, last: job });
      }
    }
    previous = current;
  }
  return { jobs: list.jobs, typical: list.jobs.filter(({ round }) => round === 2), depth: steps };
}

type Scheduled = Pick<CompletePlan, 'tileSizes' | 'placement' | 'haloDepth' | 'schedule' | 'transfers'>;

const knownWorkloads = new WeakMap<object, Map<string, Workload>>();

/** The task graphs that real workers would run for this plan. */
export function workloadOf(program: Program, plan: Scheduled): Workload {
  const { haloDepth, schedule, transfers } = plan;
  const halos = halosFor(program, plan);
  // Graphs depend only on which tiles are together, so name each device by its first tile.
  const placement = plan.placement.map((device) => plan.placement.indexOf(device));
  const known = remember(knownWorkloads, halos, () => new Map<string, Workload>());
  return remember(known, `${schedule} ${transfers} ${placement}`, () =>
    repeated(
      program,
      new Scheduler(halos, { placement, schedule, transfers }).steadyGraph(fullRound(haloDepth)),
      placement,
    ),
  );
}
