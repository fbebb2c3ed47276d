/** Runs one worker's tasks. Every worker has the same graphs, and tells the others when what they wait for is done. */
import type { Device, DeviceTile } from '../../device/device.js';
import type { Task, TaskGraph } from '../../halo/tasks.js';
import { now } from '../../system/clock.js';
import { remember } from '../../system/memo.js';
import type { FieldType } from '../../volume/field-type.js';
import { chunksOf, receiveHalo, sendHalo } from '../transport/halos.js';
import type { Peers } from '../transport/peers.js';
import { PriorityQueue } from './priority-queue.js';
import type { Timeline } from './timeline.js';

/** One grid, as one worker holds it. */
export interface ExecutionContext {
  readonly slots: readonly FieldType[];
  readonly device: Device;
  /** The worker's own tiles, by number. */
  readonly tiles: ReadonlyMap<number, DeviceTile>;
  readonly workerOfTile: readonly number[];
  readonly peers: Peers;
  readonly timeline: Timeline;
}

/** One worker's view of a graph. Tasks are known by their index in it. */
interface LocalGraph {
  readonly graph: TaskGraph;
  readonly own: number[];
  /** The other workers that wait for each of our tasks in this graph, and in the one before. */
  readonly waiting: Map<number, Set<number>>;
  readonly waitingOnPrevious: Map<number, Set<number>>;
  /** The workers that we send halos to. */
  readonly neighbours: Set<number>;
}

interface RunningRound extends LocalGraph {
  readonly index: number;
  readonly step: number;
  /** The buffer in each slot, at the start and at the end. */
  readonly before: readonly number[];
  readonly after: readonly number[];
  readonly done: Map<number, Promise<unknown>>;
}

/** More than any graph has tasks, so that a round and a task make one number. */
const TASKS_PER_ROUND = 2 ** 26;

const doneTag = ({ index }: RunningRound, task: number): number => 2 * (index * TASKS_PER_ROUND + task);
const haloTag = (round: RunningRound, send: number): number => doneTag(round, send) + 1;

/** A receive does not wait for the whole of its send: it takes each chunk as it comes. */
function awaitedInPrevious(task: Task): readonly number[] {
  return task.kind === 'receive'
    ? task.afterPrevious.filter((other) => other !== task.send)
    : task.afterPrevious;
}

function localGraphOf(context: ExecutionContext, graph: TaskGraph, previous?: TaskGraph): LocalGraph {
  const { workerOfTile, peers } = context;
  const isOwn = ({ tile }: Task): boolean => workerOfTile[tile] === peers.worker;
  const local: LocalGraph = {
    graph,
    own: [],
    waiting: new Map(),
    waitingOnPrevious: new Map(),
    neighbours: new Set(),
  };
  for (const [id, task] of graph.tasks.entries()) {
    if (isOwn(task)) {
      local.own.push(id);
      if (task.kind === 'send') local.neighbours.add(workerOfTile[task.message.to]);
      continue;
    }
    const addTo = (waiting: LocalGraph['waiting'], awaited: number) =>
      remember(waiting, awaited, () => new Set<number>()).add(workerOfTile[task.tile]);
    for (const other of task.after) if (isOwn(graph.tasks[other])) addTo(local.waiting, other);
    for (const other of awaitedInPrevious(task))
      if (isOwn(previous!.tasks[other])) addTo(local.waitingOnPrevious, other);
  }
  return local;
}

class Execution {
  private readonly computeQueue: PriorityQueue;

  constructor(
    private readonly context: ExecutionContext,
    private readonly graphs: readonly LocalGraph[],
  ) {
    this.computeQueue = new PriorityQueue(graphs.some(({ neighbours }) => neighbours.size > 0));
  }

  async run(step: number, buffers: readonly number[]): Promise<readonly number[]> {
    let previous: RunningRound | undefined;
    let previousDone: Promise<unknown> = Promise.resolve();
    for (const [index, local] of this.graphs.entries()) {
      const before = previous?.after ?? buffers;
      const after = local.graph.renames.map((slot) => before[slot]);
      const round: RunningRound = { ...local, index, step, before, after, done: new Map() };
      for (const id of round.own) round.done.set(id, this.perform(id, round, previous));
      const done = Promise.all(round.own.map((id) => round.done.get(id)));
      // Two rounds are under way at most: a swap of one runs under the next one's computing.
      await Promise.race([previousDone, done.then(() => previousDone)]);
      [previous, previousDone] = [round, done];
      step += local.graph.steps;
    }
    await previousDone;
    return previous?.after ?? buffers;
  }

  /** Resolves when a task is done, here or on another worker. */
  private whenDone(round: RunningRound, id: number): Promise<unknown> {
    const { peers, workerOfTile } = this.context;
    return remember(round.done, id, () =>
      peers.take(workerOfTile[round.graph.tasks[id].tile], doneTag(round, id)),
    );
  }

  private async perform(id: number, round: RunningRound, previous: RunningRound | undefined): Promise<void> {
    const task = round.graph.tasks[id];
    await Promise.all([
      ...task.after.map((other) => this.whenDone(round, other)),
      ...awaitedInPrevious(task).map((other) => this.whenDone(previous!, other)),
    ]);
    if (task.kind === 'compute')
      await this.computeQueue.run(doneTag(round, id), () => this.compute(task, round));
    else if (task.kind === 'send') await this.send(task, round, haloTag(round, id));
    else if (task.kind === 'receive') await this.receive(task, round, haloTag(previous!, task.send));
    else this.wrap(task, round);
    const waiting = new Set(round.waiting.get(id));
    for (const worker of this.graphs[round.index + 1]?.waitingOnPrevious.get(id) ?? []) waiting.add(worker);
    for (const worker of waiting) this.context.peers.send(worker, doneTag(round, id));
  }

  private async compute(task: Task & { kind: 'compute' }, { before, step }: RunningRound): Promise<void> {
    const { tiles, device, timeline } = this.context;
    const start = now();
    await tiles.get(task.tile)!.compute(task.sweeps, before, step);
    timeline.noteCompute(task, step, start, device.idle());
  }

  private async send(
    task: Task & { kind: 'send' },
    { after, step }: RunningRound,
    tag: number,
  ): Promise<void> {
    const { slots, tiles, peers, workerOfTile, timeline } = this.context;
    const [start, computed] = [now(), timeline.computed];
    const chunks = chunksOf(task.message, slots).map(({ pieces, bytes }) => ({
      parts: pieces.map(({ field, source }) => ({ buffer: after[field], box: source })),
      bytes,
    }));
    await sendHalo(tiles.get(task.tile)!, chunks, peers, workerOfTile[task.message.to], tag);
    timeline.noteSend(task, step, start, computed);
  }

  private async receive(task: Task & { kind: 'receive' }, round: RunningRound, tag: number): Promise<void> {
    const { slots, tiles, peers, workerOfTile, timeline } = this.context;
    const chunks = chunksOf(task.message, slots).map(({ pieces }) =>
      pieces.map(({ field, box }) => ({ buffer: round.before[field], box })),
    );
    const start = await receiveHalo(
      tiles.get(task.tile)!,
      chunks,
      peers,
      workerOfTile[task.message.from],
      tag,
    );
    timeline.note(task, round.step, start, now());
  }

  private wrap(task: Task & { kind: 'wrap' }, { before, step }: RunningRound): void {
    const { tiles, timeline } = this.context;
    const start = now();
    const parts = task.message.pieces.map(({ field, box, source }) => ({
      buffer: before[field],
      box,
      source,
    }));
    tiles.get(task.tile)!.wrap(parts);
    timeline.note(task, step, start, now());
  }
}

const localGraphs = new WeakMap<Peers, WeakMap<TaskGraph, LocalGraph>>();

/**
 * Runs graphs one after another, and gives the buffer that each slot ends in. Every worker with a tile must make the
 * same calls in the same order. It resolves when the device has been given all the work, perhaps before that is done.
 */
export async function execute(
  context: ExecutionContext,
  graphs: readonly TaskGraph[],
  firstStep: number,
  buffers: readonly number[],
): Promise<readonly number[]> {
  const known = remember(localGraphs, context.peers, () => new WeakMap<TaskGraph, LocalGraph>());
  const newNeighbours: number[] = [];
  const locals = graphs.map((graph, index) =>
    remember(known, graph, () => {
      const local = localGraphOf(context, graph, graphs[index - 1]);
      newNeighbours.push(...local.neighbours);
      return local;
    }),
  );
  if (newNeighbours.length > 0) await context.peers.connect(newNeighbours);
  return new Execution(context, locals).run(firstStep, buffers);
}
