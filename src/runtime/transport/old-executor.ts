import { packedLayout } from '../../device/packing.js';
import type { Task, TaskGraph } from '../../halo/tasks.js';
import { now } from '../../system/clock.js';
import { remember } from '../../system/memo.js';
import { waitUntil } from '../workers/injected-faults.js';
import { type Delivery, NO_PAYLOAD } from './link.js';
import type { WorkerState } from '../workers/state.js';
import type { Timeline } from '../workers/timeline.js';
import { PriorityQueue } from '../workers/priority-queue.js';

/** More than any graph has tasks, so that a round and a task make one number. */
const TAGS_PER_ROUND = 2 ** 26;

/** One worker's view of a graph. */
interface Share {
  readonly own: readonly number[];
  /** The other workers that wait for each of our tasks in this graph, and in the one before. */
  readonly waiting: Map<number, Set<number>>;
  readonly waitingOnPrevious: Map<number, Set<number>>;
}

/** A graph being run. */
interface Lap {
  readonly number: number;
  readonly graph: TaskGraph;
  readonly step: number;
  /** The buffer in each slot, at the start and at the end. */
  readonly before: readonly number[];
  readonly after: readonly number[];
  readonly done: Map<number, Promise<Delivery | void>>;
}

const shares = new WeakMap<TaskGraph, Share>();

/** Runs one worker's tasks of a burst. Every worker has the same graphs, and tells the others what they wait for. */
export class Executor {
  private readonly computeQueue = new PriorityQueue(true);
  /** When the device will have finished the computing given to it so far. */
  private computed = Promise.resolve(0);

  constructor(
    private readonly state: WorkerState,
    private readonly timeline: Timeline,
  ) {}

  async run(graphs: readonly TaskGraph[], firstStep: number): Promise<void> {
    let previous: Lap | undefined;
    let previousDone: Promise<unknown> = Promise.resolve();
    for (const [number, graph] of graphs.entries()) {
      const before = this.state.buffers;
      const after = (this.state.buffers = graph.renames.map((slot) => before[slot]));
      const step = previous ? previous.step + previous.graph.steps : firstStep;
      const lap: Lap = { number, graph, step, before, after, done: new Map() };
      const { own } = this.shareOf(graph, previous?.graph);
      const next = graphs[number + 1] && this.shareOf(graphs[number + 1], graph);
      for (const id of own) lap.done.set(id, this.perform(id, lap, previous, next));
      const done = Promise.all(own.map((id) => lap.done.get(id)));
      // Two rounds are under way at most: a swap of one runs under the next one's computing.
      await Promise.race([previousDone, done.then(() => previousDone)]);
      [previous, previousDone] = [lap, done];
    }
    await previousDone;
    await this.computed;
    await this.state.device.idle();
  }

  private shareOf(graph: TaskGraph, previous: TaskGraph | undefined): Share {
    return remember(shares, graph, () => {
      const { worker, workerOfTile } = this.state;
      const share = { own: [] as number[], waiting: new Map(), waitingOnPrevious: new Map() } satisfies Share;
      graph.tasks.forEach(({ tile, after, afterPrevious }, id) => {
        if (workerOfTile[tile] === worker) return void share.own.push(id);
        const note = (
          ids: readonly number[],
          within: TaskGraph | undefined,
          waiting: Share['waiting'],
        ): void => {
          for (const other of ids) {
            if (workerOfTile[within!.tasks[other].tile] === worker)
              remember(waiting, other, () => new Set<number>()).add(workerOfTile[tile]);
          }
        };
        note(after, graph, share.waiting);
        note(afterPrevious, previous, share.waitingOnPrevious);
      });
      return share;
    });
  }

  /** Resolves when a task is done: at once or later, here or on another worker. */
  private outcome(lap: Lap, id: number): Promise<Delivery | void> {
    return remember(lap.done, id, () => this.state.mailbox.take(lap.number * TAGS_PER_ROUND + id));
  }

  private async perform(
    id: number,
    lap: Lap,
    previous: Lap | undefined,
    next: Share | undefined,
  ): Promise<Delivery | void> {
    const { links, worker, workerOfTile } = this.state;
    const task = lap.graph.tasks[id];
    await Promise.all([
      ...task.after.map((other) => this.outcome(lap, other)),
      ...task.afterPrevious.map((other) => this.outcome(previous!, other)),
    ]);
    const tag = lap.number * TAGS_PER_ROUND + id;
    const told = new Set([
      ...(shares.get(lap.graph)!.waiting.get(id) ?? []),
      ...(next?.waitingOnPrevious.get(id) ?? []),
    ]);
    if (task.kind === 'compute') await this.computeQueue.run(tag, () => this.compute(task, lap));
    if (task.kind === 'receive') await this.receive(task, lap, (await this.outcome(previous!, task.send))!);
    if (task.kind === 'wrap') this.wrap(task, lap);
    if (task.kind === 'send') {
      await this.send(task, lap, tag);
      told.delete(workerOfTile[task.message.to]);
    }
    for (const other of told) links.get(other)!.send({ tag, payload: NO_PAYLOAD, due: 0 });
    if (task.kind === 'send' && workerOfTile[task.message.to] === worker) return this.state.mailbox.take(tag);
  }

  private async compute(task: Task & { kind: 'compute' }, lap: Lap): Promise<void> {
    const { tiles, device, slowdown } = this.state;
    const start = now();
    await tiles.get(task.tile)!.compute(task.sweeps, lap.before, lap.step);
    if (slowdown > 1) await device.idle().then(() => waitUntil(start + slowdown * (now() - start)));
    this.computed = device.idle().then(() => {
      const end = now();
      this.timeline.note(task, lap.step, start, end);
      return end;
    });
    // A lost device fails the next call too, and the end of the burst.
    this.computed.catch(() => undefined);
  }

  private async send(task: Task & { kind: 'send' }, lap: Lap, tag: number): Promise<void> {
    const { tiles, links, workerOfTile, program } = this.state;
    const [start, computed] = [now(), this.computed];
    const link = links.get(workerOfTile[task.message.to])!;
    const parts = task.message.pieces.map(({ field, source }) => ({ buffer: lap.after[field], box: source }));
    const payload = link.allocate(packedLayout(parts, program.slots).bytes);
    await tiles.get(task.tile)!.read(parts, payload);
    link.send({ tag, payload, due: 0 });
    const end = now();
    this.timeline.note(task, lap.step, Math.max(start, await computed), end);
  }

  private async receive(task: Task & { kind: 'receive' }, lap: Lap, delivery: Delivery): Promise<void> {
    if (delivery.due > 0) await waitUntil(delivery.due);
    const start = now();
    const parts = task.message.pieces.map(({ field, box }) => ({ buffer: lap.before[field], box }));
    await this.state.tiles.get(task.tile)!.write(parts, delivery.payload);
    delivery.release();
    this.timeline.note(task, lap.step, start, now());
  }

  private wrap(task: Task & { kind: 'wrap' }, lap: Lap): void {
    const start = now();
    this.state.tiles
      .get(task.tile)!
      .wrap(
        task.message.pieces.map(({ field, box, source }) => ({ buffer: lap.before[field], box, source })),
      );
    this.timeline.note(task, lap.step, start, now());
  }
}
