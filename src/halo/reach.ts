import { argsOf, type Node } from '../stencil/graph.js';
import type { KernelPass, Pass, Program } from '../stencil/program.js';
import { remember } from '../system/memo.js';
import { type Box, hull, intersect, isEmpty, withRange } from '../volume/box.js';

/** Loads of one field, at offsets from `low` to `high` inclusive, whose values matter only at cells in `where`. */
export interface Read {
  readonly field: number;
  readonly low: readonly number[];
  readonly high: readonly number[];
  readonly where: Box;
}

/** What a pass touches. */
export interface Access {
  readonly reads: readonly Read[];
  /** Slots that it stores into. */
  readonly writes: readonly number[];
  readonly renames: readonly number[];
  /** For each slot read, the farthest offset in either direction along each axis. */
  readonly radius: ReadonlyMap<number, readonly number[]>;
}

/** All cells that may exist: the volume, without end along the axes that wrap. */
export function extentOf({ shape, wraps }: Pick<Program, 'shape' | 'wraps'>): Box {
  return {
    low: wraps.map((wrapped) => (wrapped ? -Infinity : 0)),
    high: wraps.map((wrapped, axis) => (wrapped ? Infinity : shape[axis])),
  };
}

function around(...boxes: (Box | undefined)[]): Box | undefined {
  const solid = boxes.filter((box): box is Box => box !== undefined && !isEmpty(box));
  return solid.length > 0 ? hull(solid) : undefined;
}

function both(a: Box | undefined, b: Box | undefined): Box | undefined {
  return a && b && around(intersect(a, b));
}

/** Boxes around the cells at which a node may be true, and may be false. */
type Outcomes = readonly [mayHold: Box | undefined, mayFail: Box | undefined];

function outcomesOf(nodes: readonly Node[], program: Program): Outcomes[] {
  const all = extentOf(program);
  const found: Outcomes[] = [];
  const judge = (node: Node): Outcomes => {
    if (node.op === 'within' && !program.wraps[node.axis]) {
      const { axis, low, high } = node;
      const outside = [withRange(all, axis, 0, low), withRange(all, axis, high, all.high[axis])];
      return [both(all, withRange(all, axis, low, high)), around(...outside)];
    }
    if (node.type !== 'bool') return [all, all];
    const [a, b] = argsOf(node).map((arg) => found[arg]);
    if (node.op === 'not') return [a[1], a[0]];
    if (node.op === 'and') return [both(a[0], b[0]), around(a[1], b[1])];
    if (node.op === 'or') return [around(a[0], b[0]), both(a[1], b[1])];
    return [all, all];
  };
  for (const node of nodes) found.push(judge(node));
  return found;
}

/**
 * Where each node's value can reach a result. A mirror rule loads from the far side of the cell,
 * but only next to the boundary, and that must not widen the halos of tiles elsewhere.
 */
function relevance(pass: KernelPass, program: Program): (Box | undefined)[] {
  const outcomes = outcomesOf(pass.nodes, program);
  const where: (Box | undefined)[] = [];
  const use = (id: number, box: Box | undefined): void => void (where[id] = around(where[id], box));
  for (const { node } of pass.stores) use(node, extentOf(program));
  for (const { node, when } of pass.folds) {
    use(when, extentOf(program));
    use(node, outcomes[when][0]);
  }
  for (let id = pass.nodes.length - 1; id >= 0; id--) {
    const node = pass.nodes[id];
    argsOf(node).forEach((arg, index, [condition]) => {
      const chosen = node.op === 'select' && index > 0;
      use(arg, chosen ? both(where[id], outcomes[condition][index - 1]) : where[id]);
    });
  }
  return where;
}

/** Loads are grouped by direction, so that a star-shaped stencil is seen to need no corners. */
function readsOf(pass: KernelPass, program: Program): Read[] {
  const relevant = relevance(pass, program);
  const groups = new Map<string, Read>();
  pass.nodes.forEach((node, id) => {
    const where = relevant[id];
    if (node.op !== 'load' || !where) return;
    const { field, offset } = node;
    const key = `${field} ${offset.map(Math.sign)} ${where.low} ${where.high}`;
    const { low, high } = hull([
      groups.get(key) ?? { low: offset, high: offset },
      { low: offset, high: offset },
    ]);
    groups.set(key, { field, low, high, where });
  });
  return [...groups.values()];
}

function analyse(pass: Pass, program: Program): Access {
  const here = program.shape.map(() => 0);
  const points = pass.kind === 'inject' ? program.injected : program.recorded;
  const pointFields = [...new Set(points.map(({ field }) => field))];
  const reads =
    pass.kind === 'kernel'
      ? readsOf(pass, program)
      : pointFields.map((field) => ({ field, low: here, high: here, where: extentOf(program) }));
  const radius = new Map<number, number[]>();
  for (const { field, low, high } of reads) {
    radius.set(
      field,
      (radius.get(field) ?? here).map((far, axis) => Math.max(far, -low[axis], high[axis])),
    );
  }
  if (pass.kind === 'kernel')
    return { reads, radius, writes: pass.stores.map(({ slot }) => slot), renames: pass.renames };
  return {
    reads,
    radius,
    writes: pass.kind === 'inject' ? pointFields : [],
    renames: [...program.slots.keys()],
  };
}

const analysed = new WeakMap<Program, Access[]>();

/** The access of each of the program's passes. */
export function accessesOf(program: Program): readonly Access[] {
  return remember(analysed, program, () => program.passes.map((pass) => analyse(pass, program)));
}

/** The cells that a read takes when its pass runs over `box`. They may be none. */
export function cellsRead(read: Read, box: Box, extent: Box): Box | undefined {
  const readers = intersect(box, read.where);
  if (isEmpty(readers)) return undefined;
  const cells = {
    low: readers.low.map((low, axis) => Math.max(extent.low[axis], low + read.low[axis])),
    high: readers.high.map((high, axis) => Math.min(extent.high[axis], high + read.high[axis])),
  };
  return isEmpty(cells) ? undefined : cells;
}

/** The fields that any of the passes stores into or gives another buffer. */
export function fieldsChangedBy(program: Program, passes: readonly number[]): number[] {
  const accesses = passes.map((pass) => accessesOf(program)[pass]);
  return [...program.fields.keys()].filter((field) =>
    accesses.some(({ writes, renames }) => writes.includes(field) || renames[field] !== field),
  );
}

/** The fields that a step can change. The others keep their outer halos from one swap to the next. */
export function steppedFields(program: Program): number[] {
  const { step, lastStep, lastStepAndReduce } = program.sequences;
  return fieldsChangedBy(program, [...step, ...lastStep, ...lastStepAndReduce]);
}
