import { secondsForWork, type Work } from '../../plan/cost/compute.js';
import type { Leg, Routes } from '../../plan/cost/links.js';
import type { CostModel } from '../../plan/cost/step.js';
import type { Transfer } from '../machine.js';
import { Traffic } from './traffic.js';
import { type Job, JobList, type MoveKind, ROUNDS, type Workload } from './workload.js';

/** For each tile, its device's index in the model, a number for its worker, from 0, and that worker's threads. */
export interface TileWorkers {
  readonly devices: readonly number[];
  readonly workers: readonly number[];
  readonly threads: readonly number[];
}

/** What the jobs of a workload cost, once its tiles have devices. */
function pricesOf({ routes, speeds }: CostModel, { devices, threads }: TileWorkers) {
  return {
    seconds: ({ tile, work }: { tile: number; work: Work }): number =>
      secondsForWork(speeds[devices[tile]], work, threads[tile]),
    leg({ kind, from, to }: { kind: MoveKind; from: number; to: number }): Leg | null {
      if (kind === 'cross') return routes.across(devices[from], devices[to]);
      return kind === 'send' ? routes.up[devices[from]] : routes.down[devices[to]];
    },
  };
}

/** Each worker has one queue that computes, one that sends and one that receives. */
const QUEUES = 3;

function queueOf({ action }: Job, workers: readonly number[]): number | undefined {
  if (action.kind === 'compute' || action.tile !== undefined) return QUEUES * workers[action.tile!];
  if (action.kind === 'cross') return undefined;
  return action.kind === 'send' ? QUEUES * workers[action.from] + 1 : QUEUES * workers[action.to] + 2;
}

/** When each job starts and ends. A queue runs one job at a time: those of halos first, and then the earliest. */
export function execute(jobs: readonly Job[], model: CostModel, tiles: TileWorkers) {
  const { workers } = tiles;
  const prices = pricesOf(model, tiles);
  const traffic = new Traffic(model.routes.capacities);
  const waits = jobs.map((job) => job.waits);
  const [starts, ends] = [new Float64Array(jobs.length), new Float64Array(jobs.length)];
  const queues = Array.from({ length: QUEUES * workers.length }, (): number[] => []);
  const isBusy = queues.map(() => false);
  const woken: number[] = [];

  const start = (id: number): void => {
    const { action } = jobs[id];
    starts[id] = traffic.now;
    if (action.kind === 'compute') return traffic.wait(id, prices.seconds(action));
    const leg = prices.leg(action);
    if (leg) traffic.move(id, leg, action.bytes, action.message, action.isFirst);
    else end(id);
  };
  const release = (id: number): void => {
    const queue = queueOf(jobs[id], workers);
    if (queue === undefined) return start(id);
    queues[queue].push(id);
    woken.push(queue);
  };
  const end = (id: number): void => {
    const queue = queueOf(jobs[id], workers);
    ends[id] = traffic.now;
    if (queue !== undefined) {
      isBusy[queue] = false;
      woken.push(queue);
    }
    for (const follower of jobs[id].followers) if (--waits[follower] === 0) release(follower);
  };
  const turnOf = (id: number): number => {
    const { action } = jobs[id];
    return action.kind === 'compute' && action.work.phases > 0 ? jobs.length + id : id;
  };

  jobs.forEach((job, id) => job.waits === 0 && release(id));
  for (;;) {
    while (woken.length > 0) {
      const index = woken.pop()!;
      const queue = queues[index];
      if (isBusy[index] || queue.length === 0) continue;
      if (queue.length > 1) queue.sort((a, b) => turnOf(b) - turnOf(a));
      isBusy[index] = true;
      start(queue.pop()!);
    }
    if (traffic.isIdle) return { starts, ends };
    for (const id of traffic.advance()) end(id);
  }
}

/** The work that one round gives the busiest worker or channel. A long run cannot go round faster. */
function busiest(round: readonly Job[], model: CostModel, tiles: TileWorkers): number {
  const { capacities } = model.routes;
  const prices = pricesOf(model, tiles);
  const [computing, moving] = [tiles.workers.map(() => 0), capacities.map(() => 0)];
  for (const { action } of round) {
    if (action.kind === 'compute') computing[tiles.workers[action.tile]] += prices.seconds(action);
    else for (const id of prices.leg(action)?.channels ?? []) moving[id] += action.bytes / capacities[id];
  }
  return Math.max(...computing, ...moving);
}

/** The seconds for a step once a run has settled. */
export function secondsPerStep(
  { jobs, typical, depth }: Workload,
  model: CostModel,
  tiles: TileWorkers,
): number {
  const { ends } = execute(jobs, model, tiles);
  const computed = Array<number>(ROUNDS + 1).fill(0);
  jobs.forEach(({ action, round }, id) => {
    if (action.kind === 'compute' && action.work.phases > 0)
      computed[round] = Math.max(computed[round], ends[id]);
  });
  const period = (computed[ROUNDS - 1] - computed[1]) / (ROUNDS - 2);
  // Over so few rounds a backlog can still be growing, which would flatter the plan.
  return Math.max(period, busiest(typical, model, tiles)) / depth;
}

/** The seconds until each of some transfers is done, when all start together. */
export function executeTransfers(routes: Routes, transfers: readonly Transfer[]): number[] {
  const list = new JobList();
  const lastJobs = transfers.map(({ from, to, bytes }) => {
    const message = { from: from ?? -1, to: to ?? -1, bytes };
    if (from === null) return list.addLeg('receive', message, []).last;
    const sent = list.addLeg('send', message, []);
    return to === null
      ? sent.last
      : list.addLeg('receive', message, [], list.addLeg('cross', message, [], sent)).last;
  });
  const devices = [...routes.up.keys()];
  const tiles = { devices, workers: devices, threads: [] };
  const { ends } = execute(list.jobs, { routes, speeds: [] }, tiles);
  return lastJobs.map((job) => ends[job]);
}
