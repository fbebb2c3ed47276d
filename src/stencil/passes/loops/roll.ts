/**
 * Makes loops again of a pass that tracing has unrolled, since compilers take far too long over thousands of operations
 * in a row. It works on the finished nodes, so the order of the arithmetic stays as it was.
 */
import { remember } from '../../../system/memo.js';
import { type FieldPass, type GridSpec } from '../../field-pass.js';
import { argsOf, type RolledNode } from '../../graph.js';
import { reordered, withoutDeadNodes } from '../../interior.js';
import { type KernelPass, type RolledPass, rootsOf, type Table } from '../../program.js';
import { loopsOf } from '../../rolled.js';
import { visited } from '../cost.js';
import { Rewriter } from '../rewriter.js';
import { forwardSearches } from './searches.js';
import { gathered, type Iteration, type Read, readsUnder } from './gathers.js';
import { Listing, type Run } from './runs.js';

/** A smaller pass compiles quickly as it is, and runs faster unrolled. */
const LEAST_NODES = 1500;
const MAX_LOOPS = 24;
/** Nodes that a loop must save. */
const LEAST_SAVING = 32;
/** Nodes of a read with its boundary rules, past which a gather is shorter. */
const LONG_READ = 64;

class Roller {
  private readonly nodes: readonly RolledNode[];
  private loops = 0;

  constructor(
    private readonly graph: Rewriter,
    private readonly reads: ReadonlyMap<number, Read>,
    private readonly tableFor: (table: Table) => number,
  ) {
    this.nodes = graph.nodes;
  }

  /** The pass's operations as they were traced, and as they are needed, with each long chain before what joins it. */
  listings(pass: FieldPass): Listing[] {
    const { graph, nodes, reads } = this;
    const live = [...visited(graph.nodes, rootsOf(pass), (id) => reads.has(id))].sort((a, b) => a - b);
    const loops = loopsOf(nodes);
    const isListed = (id: number) =>
      'args' in nodes[id] &&
      !reads.has(id) &&
      loops[id] === undefined &&
      !['end', 'result'].includes(nodes[id].op);
    const argsOfListed = (id: number) => (reads.has(id) ? [] : argsOf(nodes[id]));
    const [heights, chains]: number[][] = [[], []];
    for (const id of live) {
      const args = argsOfListed(id);
      heights[id] = Math.max(-1, ...args.map((arg) => heights[arg])) + 1;
      chains[id] =
        Math.max(-1, ...args.map((arg) => (nodes[arg].op === nodes[id].op ? chains[arg] : -1))) + 1;
    }
    // A chain that others hang from goes first, so that each of those is listed bit by bit, as the chain needs it.
    const firstOf = (user: number, args: number[]) => {
      const goesOn = (arg: number) => Number(nodes[arg].op === nodes[user].op);
      return args.reduce((a, b) =>
        (goesOn(b) - goesOn(a) || chains[b] - chains[a] || heights[b] - heights[a]) > 0 ? b : a,
      );
    };

    const needed = new Set<number>();
    for (const stack = rootsOf(pass); stack.length > 0;) {
      const waiting = argsOfListed(stack.at(-1)!).filter((arg) => !needed.has(arg));
      if (waiting.length === 0) needed.add(stack.pop()!);
      else stack.push(firstOf(stack.at(-1)!, waiting));
    }
    return [live, [...needed]].map((ids) => new Listing(ids.filter(isListed), nodes, reads));
  }

  /** The pass with each far read that no loop took as a gather too, in place of a select for each cell of its reach. */
  withShortReads(pass: FieldPass): FieldPass {
    const { graph, reads } = this;
    const left = visited(graph.nodes, rootsOf(pass), (id) => reads.has(id));
    const iteration: Iteration = { each: (_, [value]) => graph.n.int(value), entry: this.entry };
    const isLong = (id: number) => left.has(id) && reads.has(id) && graph.under([id]).length > LONG_READ;
    const moved = graph.map(rootsOf(pass), ({ type }, id) =>
      isLong(id) ? gathered(graph, [reads.get(id)!], type as 'real' | 'int', iteration) : undefined,
    );
    return graph.withRoots(pass, moved);
  }

  private readonly entry: Iteration['entry'] = (type, values, index) =>
    this.graph.n.add({
      op: 'table',
      type: type === 'i32' ? 'int' : 'real',
      table: this.tableFor({ type, values }),
      args: [index],
    });

  /** The pass with a run as a loop, unless its iterations differ in a way that no loop can follow. */
  withLoop(pass: FieldPass, listing: Listing, { start, period, count }: Run): FieldPass | undefined {
    const { graph, nodes, entry } = this;
    const { n } = graph;
    const { ids, positions } = listing;
    const counter = n.add({ op: 'counter', type: 'int', loop: this.loops++, count });
    const each: Iteration['each'] = (type, values) =>
      values.every((value) => Object.is(value, values[0]))
        ? n[type === 'i32' ? 'int' : 'real'](values[0])
        : entry(type, values, counter);

    const body: number[] = [];
    const variables = new Map<number, number>();
    const variableFor = (slot: number): number =>
      remember(variables, slot, () => {
        const first = ids[start - period + slot];
        return n.add({ op: 'carried', type: nodes[first].type, variable: slot, args: [counter, first] });
      });
    const argumentOf = (slot: number, index: number): number | undefined => {
      const uses = Array.from(
        { length: count },
        (_, iteration) => listing.args[start + iteration * period + slot][index],
      );
      const [first, { type }] = [uses[0], nodes[uses[0]]];
      if (uses.every((use) => use === first)) return positions[first] >= start ? undefined : first;
      if (uses.every((use, iteration) => positions[use] === positions[first] + iteration * period))
        return positions[first] >= start
          ? body[positions[first] - start]
          : variableFor(positions[first] - start + period);
      if (type === 'bool' || !uses.every((use) => listing.areAlike(use, first))) return undefined;
      if (this.reads.has(first))
        return gathered(
          graph,
          uses.map((use) => this.reads.get(use)!),
          type,
          { each, entry },
        );
      return each(
        type === 'int' ? 'i32' : n.precision,
        uses.map((use) => n.constantAt(use)!),
      );
    };
    for (let slot = 0; slot < period; slot++) {
      const args = listing.args[start + slot].map((_, index) => argumentOf(slot, index));
      if (!args.every((arg) => arg !== undefined)) return undefined;
      body.push(n.rebuilt(nodes[ids[start + slot]], args));
    }

    const last = start + (count - 1) * period;
    const isInRun = (id: number) => positions[id] >= start && positions[id] < last + period;
    const users = graph.under(rootsOf(pass)).filter((id) => !isInRun(id));
    const results = [...new Set([...rootsOf(pass), ...users.flatMap((id) => argsOf(nodes[id]))])].filter(
      (id) => isInRun(id) && positions[id] >= last,
    );
    for (const id of results) variableFor(positions[id] - last);
    const end = n.add({
      op: 'end',
      type: 'int',
      args: [counter, ...[...variables].flatMap(([slot, variable]) => [variable, body[slot]])],
    });
    const replacements = new Map(
      results.map((id) => [
        id,
        n.add({ op: 'result', type: nodes[id].type, args: [end, variableFor(positions[id] - last)] }),
      ]),
    );
    return graph.withRoots(
      pass,
      graph.map(rootsOf(pass), (_, id) => replacements.get(id)),
    );
  }
}

/** The pass with each loop's nodes together, just before its end. */
function inOrder(pass: FieldPass): FieldPass {
  const nodes: readonly RolledNode[] = pass.nodes;
  const loops = loopsOf(nodes);
  const order = nodes.flatMap((node, id) => {
    if (node.op === 'end')
      return [...[...nodes.keys()].filter((member) => loops[member] === node.args[0]), id];
    return loops[id] === undefined ? [id] : [];
  });
  return reordered(pass, order);
}

/** A pass's form with loops, if that is much shorter. `tableFor` gives a table's number in the program. */
export function rolledOf(
  given: KernelPass,
  grid: GridSpec,
  tableFor: (table: Table) => number,
): RolledPass | undefined {
  if (given.nodes.length < LEAST_NODES) return undefined;
  const graph = new Rewriter(given.precision, grid);
  let pass = graph.adopt(given);
  const reads = readsUnder(graph, rootsOf(pass));
  pass = forwardSearches(graph, pass, reads);

  // Only the tables of the loops that are kept go into the program.
  const tables: Table[] = [];
  const roller = new Roller(graph, reads, (table) => -tables.push(table));
  const sizeOf = (one: FieldPass) => graph.under(rootsOf(one)).length;
  for (let loop = 0; loop < MAX_LOOPS; loop++) {
    const before = pass;
    let limit = sizeOf(pass) - LEAST_SAVING;
    for (const listing of roller.listings(before)) {
      const run = listing.longestRun();
      const trial = run && roller.withLoop(before, listing, run);
      if (trial && sizeOf(trial) < limit) [pass, limit] = [trial, sizeOf(trial)];
    }
    if (pass === before) break;
  }
  const rolled = inOrder(withoutDeadNodes(roller.withShortReads(pass)));
  if (rolled.nodes.length > given.nodes.length / 2) return undefined;
  const nodes = rolled.nodes.map((node) =>
    node.op === 'table' && node.table < 0 ? { ...node, table: tableFor(tables[-1 - node.table]) } : node,
  );
  return { nodes, stores: rolled.stores, folds: rolled.folds };
}
