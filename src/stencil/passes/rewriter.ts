/** Rewrites of a graph that keep every device's bits. */
import { type Box, withRange } from '../../volume/box.js';
import { type FieldPass, fieldPassOf, type GridSpec } from '../field-pass.js';
import { argsOf, liveNodes, type Node, type WithinNode } from '../graph.js';
import { Nodes, type Precision } from '../lower/nodes.js';
import { movedFold, rootsOf } from '../program.js';

/** A leaf as the cell at `offset` sees it. If that cell is outside the volume, its value is discarded anyway. */
export function shiftedLeaf(
  n: Nodes,
  node: Node,
  offset: readonly number[],
  { shape, sides }: GridSpec,
): number {
  if (node.op === 'load')
    return n.add({ ...node, offset: node.offset.map((by, axis) => ((by + offset[axis]) % shape[axis]) + 0) });
  if (node.op === 'side') {
    const { scales } = sides[node.side];
    return n.add({ ...node, offset: node.offset.map((by, axis) => (scales[axis] ? by + offset[axis] : 0)) });
  }
  if (node.op === 'index') return n.op('add', n.add(node), n.int(offset[node.axis]));
  if (node.op !== 'within') return n.add(node);
  const [by, size] = [offset[node.axis], shape[node.axis]];
  const low = node.low === 0 ? 0 : Math.max(0, node.low - by);
  const high = node.high === size ? size : Math.min(size, node.high - by);
  return low >= high || high - low === size ? n.bool(low < high) : n.add({ ...node, low, high });
}

/** One graph in which several forms of some passes share their nodes, so that equal values have equal indices. */
export class Rewriter {
  readonly n: Nodes;
  readonly nodes: readonly Node[];

  constructor(
    precision: Precision,
    readonly grid: GridSpec,
  ) {
    this.n = new Nodes(precision);
    this.nodes = this.n.list;
  }

  /** The pass, with its nodes in this graph. */
  adopt(pass: FieldPass): FieldPass {
    const moved: number[] = [];
    for (const node of pass.nodes)
      moved.push(
        this.n.rebuilt(
          node,
          argsOf(node).map((arg) => moved[arg]),
        ),
      );
    return this.withRoots(pass, moved);
  }

  /** The nodes that `roots` depend on, themselves included, with arguments first. */
  under(roots: readonly number[]): number[] {
    return liveNodes(this.nodes, roots);
  }

  /** Builds the nodes under `roots` again, except where `replace` gives another. The result is by the old index. */
  map(
    roots: readonly number[],
    replace: (node: Node, id: number, args: number[]) => number | undefined,
  ): number[] {
    const moved: number[] = [];
    for (const id of this.under(roots)) {
      const node = this.nodes[id];
      const args = argsOf(node).map((arg) => moved[arg]);
      moved[id] =
        replace(node, id, args) ??
        (args.every((arg, index) => arg === argsOf(node)[index]) ? id : this.n.rebuilt(node, args));
    }
    return moved;
  }

  /** An adopted pass with some nodes replaced, as a pass of its own. */
  replaced(pass: FieldPass, replacements: ReadonlyMap<number, number>): FieldPass {
    return fieldPassOf(
      this.withRoots(
        pass,
        this.map(rootsOf(pass), (_, id) => replacements.get(id)),
      ),
    );
  }

  /** A pass of its own that stores some nodes. */
  storing(stores: FieldPass['stores']): FieldPass {
    return fieldPassOf({ precision: this.n.precision, nodes: this.nodes, stores, folds: [] });
  }

  load(field: number, like: number, offset: readonly number[]): number {
    return this.n.add({ op: 'load', type: this.nodes[like].type as 'real' | 'int', field, offset });
  }

  /** Each node without its boundary rules. */
  interior(roots: readonly number[]): number[] {
    return this.map(roots, ({ op }) => (op === 'within' ? this.n.bool(true) : undefined));
  }

  /** A node as the cell at `offset` computes it. */
  shifted(root: number, offset: readonly number[]): number {
    return this.map([root], (node) =>
      'args' in node ? undefined : shiftedLeaf(this.n, node, offset, this.grid),
    )[root];
  }

  /** A node for cells known to lie in a box. It gives nothing if the value there is junk, from past a side. */
  within(root: number, cells: Box): number | undefined {
    const { shape, wraps } = this.grid;
    const junk = new Set<number>();
    const isOutside = (by: number, axis: number) =>
      !wraps[axis] && (cells.low[axis] + by >= shape[axis] || cells.high[axis] + by <= 0);
    const moved = this.map([root], (node, id, args) => {
      if (node.op === 'within') return this.narrowed(node, cells);
      if (
        node.op === 'select' &&
        this.n.constantAt(args[0]) === undefined &&
        junk.has(args[1]) !== junk.has(args[2])
      )
        return junk.has(args[1]) ? args[2] : args[1];
      if (node.op === 'load' && node.offset.some(isOutside)) junk.add(id);
      if (node.op === 'select' || node.type === 'bool' || !args.some((arg) => junk.has(arg)))
        return undefined;
      const made = this.n.rebuilt(node, args);
      junk.add(made);
      return made;
    });
    return junk.has(moved[root]) ? undefined : moved[root];
  }

  /** A box cut where a one-sided `within` turns false: the cells that pass, and then the others. */
  split(cells: Box, { axis, low, high }: Omit<WithinNode, 'op' | 'type'>): [Box, Box] {
    const [from, to] = [cells.low[axis], cells.high[axis]];
    return low > from
      ? [withRange(cells, axis, low, to), withRange(cells, axis, from, low)]
      : [withRange(cells, axis, from, high), withRange(cells, axis, high, to)];
  }

  private narrowed(node: WithinNode, cells: Box): number {
    const [from, to, size] = [cells.low[node.axis], cells.high[node.axis], this.grid.shape[node.axis]];
    if (node.high <= from || node.low >= to) return this.n.bool(false);
    const [low, high] = [node.low <= from ? 0 : node.low, node.high >= to ? size : node.high];
    return high - low === size ? this.n.bool(true) : this.n.add({ ...node, low, high });
  }

  /** The pass with its nodes in this graph, at new indices. */
  withRoots(pass: FieldPass, moved: readonly number[]): FieldPass {
    return {
      ...pass,
      nodes: this.nodes,
      stores: pass.stores.map(({ slot, node }) => ({ slot, node: moved[node] })),
      folds: pass.folds.map((fold) => movedFold(fold, moved)),
    };
  }
}
