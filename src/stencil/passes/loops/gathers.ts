/** Reads whose offset changes from one iteration to the next, with their boundary rules worked out as they run. */
import { fieldNamedBy, type Rule } from '../../../volume/boundary.js';
import type { LoadNode } from '../../graph.js';
import type { Table } from '../../program.js';
import { clampedIndex } from '../../lower/tables.js';
import { paddedReads } from '../padded-reads.js';
import type { Rewriter } from '../rewriter.js';

/** A node that reads a field, with its boundary rules or without. */
export interface Read {
  readonly load: LoadNode;
  readonly isPadded: boolean;
}

function isGathered(rule: Rule, isInt: boolean): boolean {
  if (fieldNamedBy(rule) !== undefined) return false;
  if (!isInt) return true;
  // What the other rules give an integer field is a whole number of another kind.
  return typeof rule === 'object'
    ? 'fixed' in rule && Object.is(Number(rule.fixed) | 0, rule.fixed)
    : !['antisymmetric', 'extrapolate'].includes(rule);
}

/** The nodes under `roots` that are reads. */
export function readsUnder(graph: Rewriter, roots: readonly number[]): Map<number, Read> {
  const { nodes, grid } = graph;
  const loads = graph.under(roots).filter((id) => nodes[id].op === 'load');
  const reads = new Map(loads.map((id) => [id, { load: nodes[id] as LoadNode, isPadded: false }]));
  const padded = loads.filter((id) => {
    const { field, type } = nodes[id] as LoadNode;
    return grid
      .boundaryOf(field)
      ?.every(({ low, high }) => [low, high].every((rule) => isGathered(rule, type === 'int')));
  });
  for (const [id, forms] of paddedReads(graph, padded))
    for (const form of Object.values(forms)) reads.set(form, { load: nodes[id] as LoadNode, isPadded: true });
  return reads;
}

/** One loop's ways to vary by iteration. */
export interface Iteration {
  /** A node that has each of the values in turn. */
  each(type: Table['type'], values: readonly number[]): number;
  entry(type: Table['type'], values: readonly number[], index: number): number;
}

/** One end of an axis, for a read that may pass it. */
interface End {
  readonly rule: Rule;
  readonly isPast: number;
  readonly distance: number;
  readonly farthest: number;
  /** The offset of the cell that lies so many cells in from this end. */
  inward(cells: number): number;
}

function endsOf(
  { n, grid }: Rewriter,
  field: number,
  axis: number,
  offset: number,
  offsets: readonly number[],
): End[] {
  const size = grid.shape[axis];
  const index = n.add({ op: 'index', type: 'int', axis });
  const there = n.op('add', index, offset);
  const ends = (['low', 'high'] as const).map((side): End => {
    const isLow = side === 'low';
    const farthest = Math.max(...offsets.map((by) => (isLow ? -by : by)));
    const distance = isLow ? n.op('neg', there) : n.op('sub', there, n.int(size - 1));
    // The `within` lets a device drop the rule from the interior.
    const isInterior = n.add({
      op: 'within',
      type: 'bool',
      axis,
      low: isLow ? farthest : 0,
      high: isLow ? size : size - farthest,
    });
    return {
      rule: grid.boundaryOf(field)![axis][side],
      isPast: n.op('and', n.op('not', isInterior), n.op('lt', n.int(0), distance)),
      distance,
      farthest,
      inward: (cells) => n.op('sub', isLow ? cells : n.op('sub', n.int(size - 1), cells), index),
    };
  });
  return ends.filter(({ rule, farthest }) => farthest > 0 && rule !== 'periodic' && rule !== 'frozen');
}

/** Each of `reads` in turn, as a value of one type. */
export function gathered(
  graph: Rewriter,
  reads: readonly Read[],
  type: 'real' | 'int',
  iteration: Iteration,
): number {
  const { n, grid } = graph;
  const [{ load }] = reads;
  const lists = grid.shape.map((_, axis) => reads.map((read) => read.load.offset[axis]));
  const isPadded = reads.every((read) => read.isPadded);
  const real = (op: 'add' | 'sub' | 'mul' | 'neg', ...args: number[]) =>
    n.rebuilt({ op, type: 'real', args }, args);

  const padded = (args: readonly number[], axis: number): number => {
    if (axis < 0) return n.add({ op: 'gather', type: load.type, field: load.field, args });
    const ends = isPadded ? endsOf(graph, load.field, axis, args[axis], lists[axis]) : [];
    const at = (cellsFor: (end: End) => number | undefined): number => {
      const offset = ends.reduce((inside, end) => {
        const cells = cellsFor(end);
        return cells === undefined ? inside : n.op('select', end.isPast, end.inward(cells), inside);
      }, args[axis]);
      return padded(args.with(axis, offset), axis - 1);
    };
    const mirrored = at(({ rule, distance }) => {
      if (typeof rule === 'object' && 'fixed' in rule) return undefined;
      return rule === 'edge'
        ? n.int(0)
        : rule === 'reflect' || rule === 'extrapolate'
          ? distance
          : n.op('sub', distance, n.int(1));
    });
    const outside = ({ rule, distance, farthest }: End): number => {
      if (rule === 'antisymmetric') return real('neg', mirrored);
      if (rule === 'extrapolate')
        return real(
          'sub',
          real(
            'mul',
            at(() => n.int(0)),
            n.real(2),
          ),
          mirrored,
        );
      if (typeof rule !== 'object') return mirrored;
      if ('fixed' in rule) return n[load.type](Number(rule.fixed));
      if ('wall' in rule) return real('sub', n.real(2 * Number(rule.wall)), mirrored);
      const rises = Array.from({ length: farthest }, (_, gap) =>
        n.constantAt(n.real((2 * gap + 1) * Number(rule.gradient)))!,
      );
      return real(
        'add',
        mirrored,
        iteration.entry(n.precision, rises, clampedIndex(n, distance, 1, farthest)),
      );
    };
    return ends.reduce((inside, end) => n.op('select', end.isPast, outside(end), inside), mirrored);
  };
  const value = padded(
    lists.map((list) => iteration.each('i32', list)),
    grid.shape.length - 1,
  );
  return type === load.type ? value : n.op('toReal', value);
}
