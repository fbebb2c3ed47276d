/** Finds where a list of operations repeats itself, apart from its constants and the offsets of its reads. */
import { argsOf, type RolledNode } from '../../graph.js';
import { isCommutative } from '../../lower/nodes.js';
import type { Read } from './gathers.js';

/** Periods up to this are all tried, and so are the commonest distances from an operation to its arguments. */
const [SHORT_PERIODS, COMMON_PERIODS] = [24, 8];
const LEAST_ITERATIONS = 8;

/** `count` iterations of `period` operations each, from `start` in a listing. The iteration before them is like them too. */
export interface Run {
  readonly start: number;
  readonly period: number;
  readonly count: number;
}

/** Operations in an order of evaluation. */
export class Listing {
  readonly positions: number[] = [];
  /** The arguments of each, in an order that does not depend on how they were numbered. */
  readonly args: (readonly number[])[];

  constructor(
    readonly ids: readonly number[],
    private readonly nodes: readonly RolledNode[],
    private readonly reads: ReadonlyMap<number, Read>,
  ) {
    ids.forEach((id, position) => (this.positions[id] = position));
    const rank = (id: number) =>
      this.positions[id] ??
      ids.length + (nodes[id].op === 'const' ? Infinity : (reads.get(id)?.load.field ?? -0.5) + 1);
    this.args = ids.map((id) =>
      isCommutative(nodes[id]) ? argsOf(nodes[id]).toSorted((a, b) => rank(a) - rank(b)) : argsOf(nodes[id]),
    );
  }

  /** Whether two nodes are constants, or reads of one field, that a loop could take in turn. */
  areAlike(a: number, b: number): boolean {
    const [first, second] = [this.reads.get(a), this.reads.get(b)];
    if (this.nodes[a].type !== this.nodes[b].type) return false;
    if (first && second) return first.load.field === second.load.field && first.isPadded === second.isPadded;
    return this.nodes[a].op === 'const' && this.nodes[b].op === 'const';
  }

  private repeats(position: number, period: number): boolean {
    const [a, b] = [this.nodes[this.ids[position - period]], this.nodes[this.ids[position]]];
    if (a.op !== b.op || a.type !== b.type || (a.op === 'table' && b.op === 'table' && a.table !== b.table))
      return false;
    return this.args[position].every((arg, index) => {
      const earlier = this.args[position - period][index];
      const isMoved =
        this.positions[arg] === this.positions[earlier] + period && position - this.positions[arg] <= period;
      return arg === earlier || isMoved || this.areAlike(arg, earlier);
    });
  }

  private periods(): Set<number> {
    const counts = new Map<number, number>();
    this.args.forEach((args, position) => {
      for (const distance of args.map((arg) => position - this.positions[arg]))
        if (distance > SHORT_PERIODS) counts.set(distance, (counts.get(distance) ?? 0) + 1);
    });
    const common = [...counts]
      .filter(([, count]) => count >= LEAST_ITERATIONS)
      .sort(([a, m], [b, n]) => b * n - a * m);
    const short = Array.from({ length: SHORT_PERIODS }, (_, index) => index + 1);
    return new Set([...short, ...common.slice(0, COMMON_PERIODS).map(([distance]) => distance)]);
  }

  /** The run that a loop would shorten most. */
  longestRun(): Run | undefined {
    const saving = ({ period, count }: Run) => period * (count - 1);
    let best: Run | undefined;
    for (const period of this.periods()) {
      for (let start = period, end = start; start < this.ids.length; start = end += 1) {
        while (end < this.ids.length && this.repeats(end, period)) end++;
        // Whole iterations are counted back from the end, so that what follows needs only the last.
        const count = Math.floor((end - start) / period);
        const run = { start: end - count * period, period, count };
        if (count >= LEAST_ITERATIONS && (!best || saving(run) > saving(best))) best = run;
      }
    }
    return best;
  }
}
