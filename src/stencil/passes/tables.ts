/** Finds the selects that an array with a varying index has become, and looks the entries up instead. */
import { type FieldPass, fieldPassOf, type GridSpec } from '../field-pass.js';
import { argsOf, type Node } from '../graph.js';
import { clampedIndex } from '../lower/tables.js';
import { rootsOf, type Table } from '../program.js';
import { type Arithmetic, fold } from '../terms.js';
import { Rewriter } from './rewriter.js';

/** Fewer comparisons than this are quicker than a vector's gather. */
const LEAST_COMPARISONS = 8;
/** Of selects inside selects, which `valueAt` follows by recursion. */
const MAX_DEPTH = 2000;
/** How far below a select an entry may be read from the array that it writes, as in `counts[bin] += 1`. */
const UPDATE_DEPTH = 3;

/** A node that only compares `index` with whole numbers from `low` to `high`, and chooses among constants. */
interface Steps {
  readonly index: number;
  readonly low: number;
  readonly high: number;
  readonly comparisons: number;
  readonly depth: number;
}

const isLogic = ({ op, type }: Node) =>
  op === 'select' || (type === 'bool' && ['and', 'or', 'not'].includes(op));

/** A node's value when `index` has a given one, if it needs no other that varies. */
function valueAt(
  nodes: readonly Node[],
  id: number,
  index: number,
  value: number,
  depth = MAX_DEPTH,
): number | undefined {
  const node = nodes[id];
  if (id === index || node.op === 'const') return id === index ? value : (node as { value: number }).value;
  if (depth === 0 || !(isLogic(node) || ['lt', 'le', 'eq', 'floor'].includes(node.op))) return undefined;
  const at = (arg: number) => valueAt(nodes, argsOf(node)[arg], index, value, depth - 1);
  const first = at(0);
  if (first === undefined) return undefined;
  if (node.op === 'select') return at(first ? 1 : 2);
  if (node.op === 'not' || node.op === 'floor') return node.op === 'not' ? 1 - first : Math.floor(first);
  if ((node.op === 'and' && !first) || (node.op === 'or' && first)) return first;
  const second = at(1);
  return second === undefined ? undefined : Number(fold(node.op as Arithmetic, [first, second]));
}

function stepsOf({ n, nodes }: Rewriter, ids: readonly number[]): (Steps | undefined)[] {
  const found: (Steps | undefined)[] = [];
  for (const id of ids) {
    const node = nodes[id];
    const varying = argsOf(node).filter((arg) => n.constantAt(arg) === undefined);
    const [index, bound] = [argsOf(node)[0], n.constantAt(argsOf(node)[1])!];
    if (
      (node.op === 'lt' || (node.op === 'eq' && nodes[index].type === 'int')) &&
      Math.abs(bound) < 2 ** 23 &&
      Number.isInteger(bound)
    )
      found[id] = {
        index,
        low: bound - 1,
        high: node.op === 'eq' ? bound + 1 : bound,
        comparisons: 1,
        depth: 1,
      };
    const parts = varying.map((arg) => found[arg]!);
    if (!isLogic(node) || parts.length === 0 || !parts.every((part) => part && part.index === parts[0].index))
      continue;
    found[id] = parts.reduce((a, b) => ({
      index: a.index,
      low: Math.min(a.low, b.low),
      high: Math.max(a.high, b.high),
      comparisons: Math.min(ids.length, a.comparisons + b.comparisons),
      depth: Math.max(a.depth, b.depth) + 1,
    }));
  }
  return found;
}

/**
 * `counts[bin]++` gives each entry `bin === 3 ? counts[bin] + 1 : counts[3]`. Where the test holds the index is known,
 * so the entries need not be searched, and no longer depend on one another.
 */
function withKnownIndices(graph: Rewriter, pass: FieldPass): FieldPass {
  const { n, nodes } = graph;
  const resolved = (start: number, index: number, value: number, depth: number): number => {
    let id = start;
    for (let node = nodes[id]; node.op === 'select'; node = nodes[id]) {
      const test = valueAt(nodes, node.args[0], index, value, 4);
      // An earlier write to the same index is that entry's value, and must keep its form.
      if (test === undefined || (id !== start && nodes[node.args[0]].op === 'eq')) break;
      id = node.args[test ? 1 : 2];
    }
    const node = nodes[id];
    if (id !== start || depth === 0 || !('args' in node) || node.op === 'select') return id;
    return n.rebuilt(
      node,
      node.args.map((arg) => resolved(arg, index, value, depth - 1)),
    );
  };
  const moved = graph.map(rootsOf(pass), (node, _, [test, yes, no]) => {
    const condition = nodes[test];
    const value = node.op === 'select' && condition.op === 'eq' ? n.constantAt(condition.args[1]) : undefined;
    return value === undefined
      ? undefined
      : n.op('select', test, resolved(yes, argsOf(condition)[0], value, UPDATE_DEPTH), no);
  });
  return graph.withRoots(pass, moved);
}

/** `tableFor` gives a table's number in the program. */
export function withTables(given: FieldPass, grid: GridSpec, tableFor: (table: Table) => number): FieldPass {
  if (given.nodes.filter(({ op }) => op === 'lt' || op === 'eq').length < LEAST_COMPARISONS) return given;
  const graph = new Rewriter(given.precision, grid);
  const { n, nodes } = graph;
  const pass = withKnownIndices(graph, graph.adopt(given));
  const ids = graph.under(rootsOf(pass));
  const steps = stepsOf(graph, ids);
  const isTable = (id: number): boolean => {
    const { low = 0, high = 0, comparisons = 0, depth = 0 } = steps[id] ?? {};
    // More comparisons than nodes means shared ones, which could take very long to follow.
    return (
      comparisons >= LEAST_COMPARISONS &&
      comparisons < ids.length &&
      depth < MAX_DEPTH / 2 &&
      high - low <= 256 + 4 * comparisons
    );
  };
  const lookUp = (id: number, index: number): number => {
    const { index: given, low, high } = steps[id]!;
    const { type } = nodes[id];
    const values = Array.from({ length: high - low + 1 }, (_, entry) =>
      valueAt(nodes, id, given, low + entry)!,
    );
    const table = tableFor({ type: type === 'real' ? pass.precision : 'i32', values });
    const entry = n.add({
      op: 'table',
      type: type === 'real' ? type : 'int',
      table,
      args: [clampedIndex(n, index, low, high)],
    });
    return type === 'bool' ? n.op('eq', entry, n.int(1)) : entry;
  };
  // Only whole tables are made, and not their halves. An index may itself come from one.
  const needed = new Set(rootsOf(pass));
  for (const id of needed)
    for (const arg of isTable(id) ? [steps[id]!.index] : argsOf(nodes[id])) needed.add(arg);
  const moved: number[] = [];
  for (const id of [...needed].sort((a, b) => a - b))
    moved[id] = isTable(id)
      ? lookUp(id, moved[steps[id]!.index])
      : n.rebuilt(
          nodes[id],
          argsOf(nodes[id]).map((arg) => moved[arg]),
        );
  return fieldPassOf(graph.withRoots(pass, moved));
}
