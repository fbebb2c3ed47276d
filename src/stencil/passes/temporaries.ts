/**
 * Keeps in a temporary field what neighbouring cells would each compute again. In `flux(0) - flux(-1)`, one pass stores
 * the flux and the next loads it twice. A neighbour past a side has no entry, so there the cell computes as before.
 */
import { remember } from '../../system/memo.js';
import { type Box, boxOf } from '../../volume/box.js';
import { bytesPerCell, type FieldType } from '../../volume/field-type.js';
import type { FieldPass, GridSpec } from '../field-pass.js';
import type { LoadNode, Node } from '../graph.js';
import { isCommutative } from '../lower/nodes.js';
import { rootsOf } from '../program.js';
import { OPERATIONS_PER_BYTE, treeWeights, visited, weightOf } from './cost.js';
import { paddedReads } from './padded-reads.js';
import { Rewriter } from './rewriter.js';

const MAX_TEMPORARIES = 12;
/** Groups whose saving is worked out in full, and groups that are tried, for each temporary. */
const [MAX_WEIGHED, MAX_TRIED] = [48, 4];
/** Bounds the nodes that one temporary may add. */
const MAX_REWRITTEN = 100_000;
/** A store and a load, and as much again because a GPU's go all the way to memory. */
const TRIPS = 3;

export interface TemporaryOptions {
  /** Whether a leaf is the same on every step. What is computed from such leaves alone is left to `deriveFields`. */
  readonly isSteady: (leaf: Node) => boolean;
  /** A field for the pass's temporary of this number. */
  readonly fieldFor: (index: number, type: FieldType) => number;
  /** The operations that a temporary must save, if that is more than its traffic costs. */
  readonly leastSaving: number;
}

/** What a node computes wherever it is moved to, and the least and greatest offsets that it loads. */
interface Pattern {
  readonly id: number;
  readonly low?: readonly number[];
  readonly high?: readonly number[];
}

/** The pattern of each node of an interior form. One that depends on where the cell is has none. */
function patternsOf(graph: Rewriter, ids: readonly number[]): (Pattern | undefined)[] {
  const patterns: (Pattern | undefined)[] = [];
  const numbers = new Map<string, number>();
  const numberOf = (key: string) => remember(numbers, key, () => numbers.size);
  const patternOf = (node: Node, id: number): Pattern | undefined => {
    if (node.op === 'load')
      return { id: numberOf(`load ${node.field}`), low: node.offset, high: node.offset };
    if (node.op === 'index' || node.op === 'side') return undefined;
    const args = 'args' in node ? node.args.map((arg) => patterns[arg]) : [];
    if (!args.every((arg) => arg !== undefined)) return undefined;
    const loading = args.filter(({ low }) => low);
    if (loading.length === 0) return { id: numberOf(`node ${id}`) };
    const low = graph.grid.shape.map((_, axis) => Math.min(...loading.map((arg) => arg.low![axis])));
    const high = graph.grid.shape.map((_, axis) => Math.max(...loading.map((arg) => arg.high![axis])));
    const parts = args.map((arg) => `${arg.id}@${arg.low?.map((by, axis) => by - low[axis])}`);
    if (isCommutative(node)) parts.sort();
    return {
      id: numberOf(`${node.op} ${node.type} ${node.op === 'table' ? node.table : ''} ${parts.join(' ')}`),
      low,
      high,
    };
  };
  for (const id of ids) patterns[id] = patternOf(graph.nodes[id], id);
  return patterns;
}

class Search {
  private readonly graph: Rewriter;
  private readonly pass: FieldPass;
  private readonly interior: readonly number[];
  private readonly roots: readonly number[];
  private readonly patterns: readonly (Pattern | undefined)[];
  private readonly isSteady: boolean[] = [];
  private readonly groups: number[][];

  constructor(
    pass: FieldPass,
    private readonly grid: GridSpec,
    private readonly options: TemporaryOptions,
  ) {
    const graph = (this.graph = new Rewriter(pass.precision, grid));
    this.pass = graph.adopt(pass);
    this.interior = graph.interior(rootsOf(this.pass));
    this.roots = rootsOf(this.pass).map((root) => this.interior[root]);
    const ids = graph.under(this.roots);
    this.patterns = patternsOf(graph, ids);
    const groups = new Map<number, number[]>();
    for (const id of ids) {
      const [node, pattern] = [graph.nodes[id], this.patterns[id]];
      this.isSteady[id] =
        'args' in node ? node.args.every((arg) => this.isSteady[arg]) : options.isSteady(node);
      if (pattern?.low && 'args' in node && node.type !== 'bool' && !this.isSteady[id])
        remember(groups, pattern.id, () => []).push(id);
    }
    this.groups = [...groups.values()].filter(({ length }) => length > 1);
  }

  /** The pass that fills the best temporary, and what is left of the given one. */
  run(index: number): [FieldPass, FieldPass] | undefined {
    const weights = treeWeights(this.graph.nodes, (id) => this.weight(id));
    const promise = (group: number[]) => (group.length - 1) * weights[group[0]];
    const whole = this.cost(this.roots, []);
    const weighed = this.groups
      .filter((group) => promise(group) > this.price(group))
      .sort((a, b) => promise(b) - promise(a))
      .slice(0, MAX_WEIGHED)
      .map((group) => ({
        group,
        gain: whole - this.cost(this.roots, group) - this.cost([group[0]], []) - this.price(group),
      }));
    for (const { group } of weighed
      .filter(({ gain }) => gain > 0)
      .sort((a, b) => b.gain - a.gain)
      .slice(0, MAX_TRIED)) {
      const passes = this.split(group, index);
      if (passes) return passes;
    }
    return undefined;
  }

  private typeOf([member]: readonly number[]): FieldType {
    return this.graph.nodes[member].type === 'int' ? 'i32' : this.pass.precision;
  }

  private price(group: readonly number[]): number {
    return Math.max(this.options.leastSaving, TRIPS * OPERATIONS_PER_BYTE * bytesPerCell(this.typeOf(group)));
  }

  /** What all cells share costs nothing, and what no step changes costs a load at most. */
  private weight(id: number): number {
    const node = this.graph.nodes[id];
    return this.patterns[id]?.low === undefined && this.patterns[id]
      ? 0
      : this.isSteady[id]
        ? 1
        : weightOf(node);
  }

  private cost(roots: readonly number[], group: readonly number[]): number {
    const kept = new Set(group);
    let total = 0;
    for (const id of visited(this.graph.nodes, roots, (id) => kept.has(id) || this.isSteady[id]))
      total += kept.has(id) ? 1 : this.weight(id);
    return total;
  }

  /** The cell in the middle of a member's loads, whose entry of the temporary it is. */
  private offsetOf(member: number): number[] {
    const { low, high } = this.patterns[member]!;
    return low!.map((by, axis) => by + ((high![axis] - by) >> 1));
  }

  /** A group's value at the cell itself, with the boundary rules of each field that it loads. */
  private valueOf([member]: readonly number[]): number {
    const { graph } = this;
    const centred = graph.shifted(
      member,
      this.offsetOf(member).map((by) => -by),
    );
    const loads = graph.under([centred]).filter((id) => graph.nodes[id].op === 'load');
    const reads = paddedReads(graph, loads);
    return graph.map([centred], (node, id) => {
      if (node.op === 'toReal') return reads.get(node.args[0])?.real;
      return reads.get(id)?.[(node as LoadNode).type];
    })[centred];
  }

  /** For each axis on which a neighbour may be past a side: the test that it is not, and the cells that fail first there. */
  private sidesOf(offset: readonly number[]): { inside: Box; tests: { test: Node; outside: Box }[] } {
    const { shape, wraps } = this.grid;
    let inside = boxOf(shape);
    const tests = offset.flatMap((by, axis) => {
      if (by === 0 || wraps[axis]) return [];
      const test = {
        op: 'within',
        type: 'bool',
        axis,
        low: Math.max(0, -by),
        high: shape[axis] - Math.max(0, by),
      } as const;
      const [passing, outside] = this.graph.split(inside, test);
      inside = passing;
      return [{ test, outside }];
    });
    return { inside, tests };
  }

  /** Whether `node` has the bits that the neighbour at `offset` gives `value`, wherever there is such a neighbour. */
  private isNeighbours(node: number, value: number, offset: readonly number[]): boolean {
    const { graph, grid } = this;
    if (offset.some((by, axis) => Math.abs(by) >= grid.shape[axis])) return false;
    // The neighbour across a periodic side is not at this cell's index plus the offset.
    const crosses = (leaf: Node) => 'axis' in leaf && grid.wraps[leaf.axis] && offset[leaf.axis] !== 0;
    if (graph.under([value]).some((id) => crosses(graph.nodes[id]))) return false;
    const { inside } = this.sidesOf(offset);
    return graph.within(node, inside) === graph.within(graph.shifted(value, offset), inside);
  }

  private split(group: readonly number[], index: number): [FieldPass, FieldPass] | undefined {
    const { graph, pass, interior } = this;
    const value = this.valueOf(group);
    if (graph.under([value]).length * group.length * this.grid.shape.length > MAX_REWRITTEN) return undefined;
    const uses = graph
      .under(rootsOf(pass))
      .filter(
        (id) => group.includes(interior[id]) && this.isNeighbours(id, value, this.offsetOf(interior[id])),
      );
    if (group.some((member) => !uses.some((id) => interior[id] === member))) return undefined;

    const field = this.options.fieldFor(index, this.typeOf(group));
    const replacementOf = (id: number): number => {
      const offset = this.offsetOf(interior[id]);
      return this.sidesOf(offset).tests.reduceRight(
        (kept, { test, outside }) =>
          graph.n.op('select', graph.n.add(test), kept, graph.within(id, outside) ?? kept),
        graph.load(field, value, offset),
      );
    };
    const rest = graph.replaced(pass, new Map(uses.map((id) => [id, replacementOf(id)])));
    return [graph.storing([{ slot: field, node: value }]), rest];
  }
}

/** The pass as a list of passes that give the same bits with fewer operations, or as it is. */
export function withTemporaries(pass: FieldPass, grid: GridSpec, options: TemporaryOptions): FieldPass[] {
  let count = 0;
  const expand = (one: FieldPass): FieldPass[] => {
    const parts = count < MAX_TEMPORARIES ? new Search(one, grid, options).run(count) : undefined;
    if (!parts) return [one];
    count++;
    return parts.flatMap(expand);
  };
  return expand(pass);
}
