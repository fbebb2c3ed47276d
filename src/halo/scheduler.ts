import { remember } from '../system/memo.js';
import { type Box, cellsIn, grow, overlaps } from '../volume/box.js';
import type { Halos } from './halos.js';
import { phasesOf } from './phases.js';
import type { Strategy } from './strategy.js';
import { accessesOf } from './reach.js';
import { bindPasses, roundKey, stepsIn } from './rounds.js';
import { skewsOf } from './skew.js';
import type { Action, Message, Round, Sweep, Task, TaskGraph } from './tasks.js';

type MaybeRound = Round | undefined;

/** One compute task, with the cells that it changes and those that it changes or reads. */
interface Phase {
  readonly action: Action & { kind: 'compute' };
  readonly written: readonly Box[];
  readonly touched: readonly Box[];
}

interface Touch {
  readonly task: number;
  readonly cells: readonly Box[];
}

/** A graph, with the tasks in it that the next round's tasks wait for. */
interface Linked extends TaskGraph {
  readonly tasks: Task[];
  readonly sends: Map<Message, number>;
  /** For each tile, its phases and its arrivals, each with the cells that it touches. */
  readonly computes: Touch[][];
  readonly arrivals: Touch[][];
  readonly laneEnds: Map<string, number>;
}

function meets(boxes: readonly Box[], others: readonly Box[]): boolean {
  return boxes.some((box) => others.some((other) => overlaps(box, other)));
}

function optional(task: number | undefined): number[] {
  return task === undefined ? [] : [task];
}

function lastComputeOf(graph: Linked | undefined, tile: number): number[] {
  return optional(graph?.computes[tile].at(-1)?.task);
}

/** A halo may land while the round before still computes elsewhere in the tile, so that the upload is hidden too. */
function usersOfHalo(previous: Linked | undefined, message: Message): number[] {
  if (!previous) return [];
  const uses = ({ cells }: Touch): boolean => meets(cells, targetsOf(message));
  const computes = previous.computes[message.to];
  return [
    ...optional((computes.findLast(uses) ?? computes.at(0))?.task),
    ...previous.arrivals[message.to].filter(uses).map(({ task }) => task),
  ];
}

const sourcesOf = (message: Message): Box[] => message.pieces.map(({ source }) => source);
const targetsOf = (message: Message): Box[] => message.pieces.map(({ box }) => box);

function byTile(messages: readonly Message[], end: 'from' | 'to'): (tile: number) => Message[] {
  const groups = new Map<number, Message[]>();
  for (const message of messages) remember(groups, message[end], () => []).push(message);
  return (tile) => groups.get(tile) ?? [];
}

const crossesTiles = ({ from, to }: Message): boolean => from !== to;

/** Phases depend on neither placement nor transfer order, so schedulers of the same halos share them. */
const phaseLists = new WeakMap<Halos, Map<string, Phase[][]>>();

/** Turns rounds into task graphs. It touches no device, so workers and the simulator share it. */
export class Scheduler {
  private readonly linked = new Map<string, Linked>();

  constructor(
    readonly halos: Halos,
    readonly strategy: Strategy,
  ) {}

  /**
   * The graphs of a burst: an opening one that only sends, then one for each round. A burst starts and
   * ends with no message in flight, so the next may use any depth or strategy.
   */
  graphs(rounds: readonly Round[]): TaskGraph[] {
    return [undefined, ...rounds].map((round, index, all) =>
      this.graph(all[index - 1], round, all[index + 1]),
    );
  }

  /** The graph of a round in the middle of a burst of its like. */
  steadyGraph(round: Round): TaskGraph {
    return this.graph(round, round, round);
  }

  private graph(previous: MaybeRound, round: MaybeRound, next: MaybeRound): Linked {
    return remember(this.linked, [previous, round, next].map(roundKey).join(), () =>
      // Tasks have the same indices whatever came before them, so any version of the previous graph will do.
      this.link(this.build(previous, round), round, next),
    );
  }

  private build(round: MaybeRound, next: MaybeRound): Linked {
    return remember(this.linked, [round, next].map(roundKey).join(), () => this.link(undefined, round, next));
  }

  private link(previous: Linked | undefined, round: MaybeRound, next: MaybeRound): Linked {
    const { renames } = bindPasses(this.halos.program, round);
    const graph: Linked = {
      tasks: [],
      steps: stepsIn(round),
      renames,
      sends: new Map(),
      computes: this.halos.tiling.boxes.map(() => []),
      arrivals: this.halos.tiling.boxes.map(() => []),
      laneEnds: new Map(),
    };
    const add = (action: Action, tile: number, after: number[], afterPrevious: number[]): number => {
      const lane = this.laneOf(action, tile);
      if (lane !== undefined) {
        const ahead = graph.laneEnds.get(lane);
        if (ahead === undefined) afterPrevious.push(...optional(previous?.laneEnds.get(lane)));
        else after.push(ahead);
        graph.laneEnds.set(lane, graph.tasks.length);
      }
      return graph.tasks.push({ tile, after, afterPrevious, ...action }) - 1;
    };
    const phases = this.phases(round, next);
    const incoming = this.halos.messages(round);

    const arrivals = new Map<Message, number>();
    const firstReader = (message: Message): number =>
      phases[message.to].findIndex(({ touched }) => meets(touched, targetsOf(message)));
    for (const [message] of inOrderOf(incoming, firstReader)) {
      const send = previous?.sends.get(message);
      const action: Action = crossesTiles(message)
        ? { kind: 'receive', message, send: send ?? -1 }
        : { kind: 'wrap', message };
      const users = crossesTiles(message)
        ? usersOfHalo(previous, message)
        : lastComputeOf(previous, message.to);
      const task = add(action, message.to, [], [...optional(send), ...users]);
      arrivals.set(message, task);
      graph.arrivals[message.to].push({ task, cells: targetsOf(message) });
    }

    const [arrivingAt, sentBy] = [byTile(incoming, 'to'), byTile(incoming.filter(crossesTiles), 'from')];
    // Every tile's first phase comes before any second, so a worker with several starts all their swaps early.
    for (let phase = 0; phases.some((list) => phase < list.length); phase++) {
      for (const [tile, list] of phases.entries()) {
        if (phase >= list.length) continue;
        const { action, written, touched } = list[phase];
        // The last phase waits for everything, so that no task outlives the following round.
        const isLast = phase === list.length - 1;
        const reads = arrivingAt(tile).filter((message) => isLast || meets(touched, targetsOf(message)));
        const overwrites = sentBy(tile).filter((message) => isLast || meets(written, sourcesOf(message)));
        const task = add(
          action,
          tile,
          [...reads.map((message) => arrivals.get(message)!), ...lastComputeOf(graph, tile)],
          [
            ...overwrites.flatMap((message) => optional(previous?.sends.get(message))),
            ...lastComputeOf(previous, tile),
          ],
        );
        graph.computes[tile].push({ task, cells: touched });
      }
    }

    const lastWriter = (message: Message): number =>
      phases[message.from].findLastIndex(({ written }) => meets(written, sourcesOf(message)));
    for (const [message, phase] of inOrderOf(this.halos.messages(next).filter(crossesTiles), lastWriter)) {
      graph.sends.set(
        message,
        add({ kind: 'send', message }, message.from, optional(graph.computes[message.from][phase]?.task), []),
      );
    }
    return graph;
  }

  /** Transfers in one lane run one after another. */
  private laneOf({ kind }: Action, tile: number): string | undefined {
    const { transfers, placement } = this.strategy;
    if (transfers === 'concurrent' || (kind !== 'send' && kind !== 'receive')) return undefined;
    return transfers === 'serial' ? kind : `${kind} ${placement[tile]}`;
  }

  private phases(round: MaybeRound, next: MaybeRound): Phase[][] {
    const known = remember(phaseLists, this.halos, () => new Map<string, Phase[][]>());
    return remember(known, `${this.strategy.schedule} ${[round, next].map(roundKey)}`, () => {
      const { program, tiling } = this.halos;
      const { passes } = bindPasses(program, round);
      const skews = skewsOf(program, passes);
      const leaving = byTile(this.halos.messages(next).filter(crossesTiles), 'from');
      return tiling.boxes.map((_, tile) => {
        if (passes.length === 0) return [];
        const tileRound = { tiling, tile, innerHalos: leaving(tile).flatMap(sourcesOf) };
        return phasesOf(
          this.strategy.schedule,
          tileRound,
          this.halos.footprint(round, tile).boxes,
          skews,
        ).map((phase) =>
          this.describe(
            passes
              .map((sweep, index) => ({ ...sweep, boxes: phase[index] }))
              .filter(({ boxes }) => boxes.length > 0),
          ),
        );
      });
    });
  }

  private describe(sweeps: readonly Sweep[]): Phase {
    const { program } = this.halos;
    const touched = sweeps.flatMap(({ pass, boxes }) => {
      const radii = [...accessesOf(program)[pass].radius.values()];
      const far = program.shape.map((_, axis) => Math.max(0, ...radii.map((radius) => radius[axis])));
      return boxes.map((box) => grow(box, far));
    });
    const cells = sweeps
      .flatMap(({ pass, boxes }) => (program.passes[pass].kind === 'kernel' ? boxes : []))
      .reduce((sum, box) => sum + cellsIn(box), 0);
    return {
      action: { kind: 'compute', sweeps, cells },
      written: sweeps.flatMap(({ boxes }) => boxes),
      touched,
    };
  }
}

/** Messages with their phases, earliest first, so that a lane never holds an urgent one behind a later one. */
function inOrderOf(messages: readonly Message[], phaseOf: (message: Message) => number): [Message, number][] {
  return messages
    .map((message): [Message, number] => [message, phaseOf(message)])
    .sort((a, b) => a[1] - b[1]);
}
