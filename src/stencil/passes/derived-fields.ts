/** Computes once for a run, into fields of the compiler's own, what depends only on fields that no step writes. */
import { remember } from '../../system/memo.js';
import { type Box, boxOf } from '../../volume/box.js';
import { bytesPerCell, type FieldType } from '../../volume/field-type.js';
import type { FieldPass, GridSpec } from '../field-pass.js';
import { argsOf, type Node } from '../graph.js';
import type { Precision } from '../lower/nodes.js';
import { rootsOf } from '../program.js';
import { variationOf } from '../variation.js';
import { OPERATIONS_PER_BYTE, treeWeights, visited, weightOf } from './cost.js';
import { Rewriter } from './rewriter.js';

const MAX_DERIVED = 16;
/** Values whose saving is worked out in full. */
const MAX_WEIGHED = 48;
/** These fields stream from memory on every step, which costs more than a trip through the cache. */
const TRAFFIC_PER_BYTE = 2 * OPERATIONS_PER_BYTE;
/** What a byte of the memory itself is worth, in operations. */
const MEMORY_PER_BYTE = 3;

export interface DerivedOptions {
  /** Whether a leaf is the same on every step. */
  readonly isSteady: (leaf: Node) => boolean;
  readonly newField: (type: FieldType) => number;
}

/** A value that a field could hold, and the offset at which a node would load it. */
interface Use {
  readonly value: number;
  readonly offset: readonly number[];
}

/** All that is known of a node, for one with no boundary rules. */
interface Facts {
  readonly isSteady: boolean;
  /** The one offset of all its loads, `null` if it has none, and nothing if it needs more than one cell or its index. */
  readonly offset: readonly number[] | null | undefined;
  readonly hasLoads: boolean;
  /** Whether it comes from the index, params and whole numbers alone, as the test for a region does. */
  readonly isPosition: boolean;
}

class Derivation {
  readonly graph: Rewriter;
  private readonly facts: Facts[] = [];
  private readonly centred = new Map<number, number>();
  /** The field for each value that is kept. */
  readonly fields = new Map<number, number>();

  constructor(
    precision: Precision,
    private readonly grid: GridSpec,
    private readonly options: DerivedOptions,
  ) {
    this.graph = new Rewriter(precision, grid);
  }

  private factsOf(id: number): Facts {
    for (const node of this.graph.nodes.slice(this.facts.length, id + 1)) {
      const args = argsOf(node).map((arg) => this.facts[arg]);
      const own = node.op === 'load' ? node.offset : node.op === 'side' || 'axis' in node ? undefined : null;
      const offsets = [own, ...args.map(({ offset }) => offset)].filter((offset) => offset !== null);
      this.facts.push({
        isSteady: args.length > 0 ? args.every(({ isSteady }) => isSteady) : this.options.isSteady(node),
        offset:
          offsets.length === 0
            ? null
            : offsets.every((offset) => `${offset}` === `${offsets[0]}`)
              ? offsets[0]
              : undefined,
        isPosition:
          node.op !== 'load' &&
          (node.op !== 'const' || node.type !== 'real') &&
          args.every(({ isPosition }) => isPosition),
        hasLoads: node.op === 'load' || args.some(({ hasLoads }) => hasLoads),
      });
    }
    return this.facts[id];
  }

  /** A function of one cell is the same field wherever it is taken. Anything else is kept for the cell that needs it. */
  private useOf(id: number): Use {
    const { offset } = this.factsOf(id);
    if (!offset) return { value: id, offset: this.grid.shape.map(() => 0) };
    // Arguments come first, so this goes only one node deep.
    const value = remember(this.centred, id, () => {
      const node = this.graph.nodes[id];
      if (node.op === 'load')
        return this.graph.load(
          node.field,
          id,
          offset.map(() => 0),
        );
      return this.graph.n.rebuilt(
        node,
        argsOf(node).map((arg) => this.useOf(arg).value),
      );
    });
    return { value, offset };
  }

  private typeOf(value: number): FieldType {
    return this.graph.nodes[value].type === 'int' ? 'i32' : this.graph.n.precision;
  }

  /** The values that are worth a field each, as the interior computes them. `passes` are adopted, and run on every step. */
  choose(passes: readonly FieldPass[]): Set<number> {
    const { graph, grid } = this;
    const interior = graph.interior(passes.flatMap(rootsOf));
    const rootLists = passes.map((pass) => rootsOf(pass).map((root) => interior[root]));
    const variation = variationOf(graph.nodes, grid);
    // Devices compute once a row what does not vary along it.
    const weight = (id: number) => (variation[id] >> (grid.shape.length - 1) ? weightOf(graph.nodes[id]) : 0);
    const weights = treeWeights(graph.nodes, weight);

    // Devices also skip what a test on the index rules out, so a formula of the index under one is left where it is.
    const isIndexTest = (id: number) =>
      graph.nodes[id].op === 'select' && this.factsOf(argsOf(graph.nodes[id])[0]).isPosition;
    const unguarded = visited(graph.nodes, rootLists.flat(), isIndexTest);
    const isGuarded: boolean[] = [];
    const values = new Map<number, number>();
    const promise = new Map<number, number>();
    for (const id of graph.under(rootLists.flat())) {
      const [node, { isSteady, hasLoads }] = [graph.nodes[id], this.factsOf(id)];
      isGuarded[id] = !hasLoads && (isIndexTest(id) || argsOf(node).some((arg) => isGuarded[arg]));
      if (!isSteady) continue;
      const { value } = this.useOf(id);
      if (
        !('args' in node) ||
        node.type === 'bool' ||
        weight(id) === 0 ||
        (!hasLoads && (isGuarded[id] || !unguarded.has(id)))
      )
        continue;
      values.set(id, value);
      promise.set(value, (promise.get(value) ?? 0) + weights[id]);
    }

    const costWith = (kept: ReadonlySet<number>): { cost: number; used: Set<number> } => {
      const isKept = (id: number) => kept.has(values.get(id)!);
      const bytesOf = (types: FieldType[]) => types.reduce((sum, type) => sum + bytesPerCell(type), 0);
      const used = new Set<number>();
      let cost = 0;
      for (const roots of rootLists) {
        const [fields, own] = [new Set<number>(), new Set<number>()];
        for (const id of visited(graph.nodes, roots, isKept)) {
          const node = graph.nodes[id];
          cost += isKept(id) ? 1 : weight(id);
          if (isKept(id)) own.add(values.get(id)!);
          if (node.op === 'load') fields.add(node.field);
        }
        cost +=
          TRAFFIC_PER_BYTE *
          bytesOf([
            ...[...fields].map((field) => grid.types[field]),
            ...[...own].map((value) => this.typeOf(value)),
          ]);
        for (const value of own) used.add(value);
      }
      return { cost: cost + MEMORY_PER_BYTE * bytesOf([...used].map((value) => this.typeOf(value))), used };
    };
    const candidates = [...promise.keys()]
      .sort((a, b) => promise.get(b)! - promise.get(a)!)
      .slice(0, MAX_WEIGHED);
    let best = costWith(new Set());
    for (let before; best !== before && best.used.size < MAX_DERIVED;) {
      const { used } = (before = best);
      for (const trial of candidates.map((value) => costWith(new Set([...used, value]))))
        if (trial.cost < best.cost) best = trial;
    }
    return best.used;
  }

  /** An adopted pass that loads the chosen values. */
  rewrite(pass: FieldPass, chosen: ReadonlySet<number>): FieldPass {
    const { graph } = this;
    const interior = graph.interior(rootsOf(pass));
    const isChosen = (id: number) => this.factsOf(id).isSteady && chosen.has(this.useOf(interior[id]).value);
    for (const id of graph.under(rootsOf(pass)))
      if (this.factsOf(interior[id]).isSteady) this.useOf(interior[id]);
    const uses = [...visited(graph.nodes, rootsOf(pass), isChosen)].filter(isChosen);
    const replacementOf = (id: number) =>
      this.factsOf(interior[id]).offset
        ? this.padded(id, boxOf(this.grid.shape), chosen)
        : this.kept(id, this.useOf(id).offset);
    return graph.replaced(pass, new Map(uses.map((id) => [id, replacementOf(id)])));
  }

  private kept(value: number, offset: readonly number[]): number {
    return this.graph.load(
      remember(this.fields, value, () => this.options.newField(this.typeOf(value))),
      value,
      offset,
    );
  }

  /**
   * A function of one neighbour, taken through the boundary rules: `sin(inside ? k(1) : k(0))` becomes
   * `inside ? sines(1) : sines(0)`. Past a rule that gives no other cell's value, it is computed as before.
   */
  private padded(id: number, cells: Box, chosen: ReadonlySet<number>): number {
    const { graph } = this;
    const below = graph.under([id]);
    const test = below.map((other) => graph.nodes[other]).find((node) => node.op === 'within');
    if (!test) {
      if (!this.factsOf(id).offset) return id;
      const { value, offset } = below.map((other) => this.useOf(other)).at(-1)!;
      return chosen.has(value) ? this.kept(value, offset) : id;
    }
    const halves = graph.split(cells, test);
    const [yes, no] = halves.map((half) => {
      const there = graph.within(id, half);
      return there === undefined ? undefined : this.padded(there, half, chosen);
    });
    if (yes === undefined || no === undefined) return yes ?? no ?? id;
    const oneSided = test.low > cells.low[test.axis] ? { ...test, high: this.grid.shape[test.axis] } : test;
    return graph.n.op('select', graph.n.add(oneSided), yes, no);
  }
}

/**
 * `often` are the passes that most steps run, and `all` are those and any others that may use the new fields.
 * The result has each of `all` that changes, and the passes that fill the fields.
 */
export function deriveFields(
  often: readonly FieldPass[],
  all: readonly FieldPass[],
  grid: GridSpec,
  options: DerivedOptions,
): { rewritten: Map<FieldPass, FieldPass>; derive: FieldPass[] } {
  const rewritten = new Map<FieldPass, FieldPass>();
  const isSteadyInput = (node: Node) => ['load', 'side', 'index'].includes(node.op) && options.isSteady(node);
  const promising = often.filter(({ nodes }) => nodes.some(isSteadyInput));
  const derive = [...new Set(promising.map(({ precision }) => precision))].flatMap((precision) => {
    const derivation = new Derivation(precision, grid, options);
    const { graph, fields } = derivation;
    const isOwn = (pass: FieldPass) => pass.precision === precision;
    const chosen = derivation.choose(promising.filter(isOwn).map((pass) => graph.adopt(pass)));
    if (chosen.size === 0) return [];
    for (const pass of new Set(all.filter(isOwn)))
      rewritten.set(pass, derivation.rewrite(graph.adopt(pass), chosen));
    return [graph.storing([...fields].map(([node, slot]) => ({ slot, node })))];
  });
  return { rewritten, derive };
}
