/**
 * Splits a pass's loops at its tests on a cell's index. Where a test has one outcome in most of the volume, as for a
 * source region or an absorbing layer, the inner loop takes that for granted and other loops do the rest.
 */
import type { Node, Operation } from '../../stencil/graph.js';
import { assumeInterior } from '../../stencil/interior.js';
import type { KernelPass, Program } from '../../stencil/program.js';
import { variationOf } from '../../stencil/variation.js';
import { remember } from '../../system/memo.js';
import { combined, type RowSet, type Run, shareOf } from './row-set.js';

/** `pass` is right for the cells of `stretch` in the rows of `rows`. */
export interface Split {
  readonly pass: KernelPass;
  readonly rows: RowSet;
  readonly stretch: Run;
}

/** Tests are worked out for every index of their axis, so there is a limit to its length and to their number. */
const [MAX_AXIS_LENGTH, MAX_TESTS, MAX_RUNS] = [2 ** 14, 32, 4];
/** The least share of the cells that a split keeps in the inner loop. */
const MIN_SHARE = 0.3;
/** How much slower the other loops are. */
const PENALTY = 0.25;

/** The operations whose results are the same here as on the device, once rounded. Bools are 0 and 1. */
const evaluators: Partial<Record<Operation, (a: number, b: number) => number>> = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  div: (a, b) => a / b,
  neg: (a) => -a,
  abs: Math.abs,
  min: Math.min,
  max: Math.max,
  toReal: (a) => a,
  lt: (a, b) => Number(a < b),
  le: (a, b) => Number(a <= b),
  eq: (a, b) => Number(a === b),
  and: (a, b) => a & b,
  or: (a, b) => a | b,
};

class IndexTests {
  private readonly variation: number[];
  /** Whether a node can be worked out from a cell's indices alone. */
  private readonly isKnown: boolean[] = [];
  private readonly values = new Map<string, Float64Array>();

  constructor(
    private readonly pass: KernelPass,
    private readonly program: Program,
    private readonly rowAxis: number,
  ) {
    this.variation = variationOf(pass.nodes, program);
    for (const node of pass.nodes) {
      const isSimple = node.op in evaluators || (node.op === 'not' && node.type === 'bool');
      this.isKnown.push(
        'args' in node
          ? isSimple && node.args.every((arg) => this.isKnown[arg])
          : node.op === 'const' || node.op === 'index',
      );
    }
  }

  /** The rows in which a bool is surely `value`, all along `stretch`. Each run of the row axis that would help is noted. */
  rowsWhere(
    id: number,
    value: boolean,
    stretch: Run,
    helpful: Run[] = [],
    known = new Map<number, RowSet>(),
  ): RowSet {
    return remember(known, 2 * id + Number(value), () => {
      const node = this.pass.nodes[id];
      const axis = Math.log2(this.variation[id]);
      if (this.isKnown[id] && this.program.shape[axis] <= MAX_AXIS_LENGTH) {
        const runs = this.runsOf(id, axis, value);
        if (axis !== this.rowAxis)
          return combined(
            'or',
            runs.map((run) => ({ ...run, axis })),
          );
        helpful.push(...runs);
        return runs.some(({ low, high }) => low <= stretch.low && high >= stretch.high);
      }
      if (node.op === 'not') return this.rowsWhere(node.args[0], !value, stretch, helpful, known);
      if (node.op !== 'and' && node.op !== 'or') return false;
      const parts = node.args.map((arg) => this.rowsWhere(arg, value, stretch, helpful, known));
      return combined((node.op === 'and') === value ? 'and' : 'or', parts);
    });
  }

  private runsOf(id: number, axis: number, value: boolean): Run[] {
    const runs: { low: number; high: number }[] = [];
    this.valuesOf(id, this.program.shape[axis]).forEach((each, index) => {
      if (each !== Number(value)) return;
      if (runs.at(-1)?.high === index) runs[runs.length - 1].high++;
      else runs.push({ low: index, high: index + 1 });
    });
    return runs.length <= MAX_RUNS ? runs : [];
  }

  private valuesOf(id: number, size: number): Float64Array {
    return remember(this.values, `${id} ${size}`, () => {
      const node = this.pass.nodes[id];
      if (!('args' in node))
        return new Float64Array(size).map((_, index) => (node.op === 'const' ? node.value : index));
      const [a, b = a] = node.args.map((arg) => this.valuesOf(arg, size));
      const evaluate = this.evaluatorOf(node);
      return a.map((value, index) => evaluate(value, b[index]));
    });
  }

  private evaluatorOf({ op, type }: Node): (a: number, b: number) => number {
    if (op === 'not') return (a) => 1 - a;
    const exact = evaluators[op as Operation]!;
    if (type === 'int') return op === 'mul' ? Math.imul : (a, b) => exact(a, b) | 0;
    return this.pass.precision === 'f32' ? (a, b) => Math.fround(exact(a, b)) : exact;
  }
}

/** The part of a stretch that is in each of the runs which hold its middle. */
function narrowed(stretch: Run, runs: readonly Run[]): Run {
  const middle = (stretch.low + stretch.high) / 2;
  const around = [stretch, ...runs.filter(({ low, high }) => low <= middle && middle < high)];
  return {
    low: Math.max(...around.map(({ low }) => low)),
    high: Math.min(...around.map(({ high }) => high)),
  };
}

export function splitAtIndexTests(pass: KernelPass, program: Program, rowAxis: number): Split {
  const { shape } = program;
  const whole: Split = { pass, rows: true, stretch: { low: 0, high: shape[rowAxis] } };
  if (!pass.nodes.some(({ op }) => op === 'index')) return whole;
  const tests = new IndexTests(pass, program, rowAxis);
  const conditions = new Set(pass.nodes.flatMap((node) => (node.op === 'select' ? [node.args[0]] : [])));
  const nodes = [...pass.nodes];
  let { rows, stretch } = whole;
  let [share, taken] = [1, 0];
  for (const condition of conditions) {
    const choices = [false, true].flatMap((value) => {
      const helpful: Run[] = [];
      tests.rowsWhere(condition, value, stretch, helpful);
      return [stretch, narrowed(stretch, helpful)].map((along) => {
        const set = combined('and', [rows, tests.rowsWhere(condition, value, along)]);
        const kept =
          set === false ? 0 : (shareOf(set, shape, rowAxis) * (along.high - along.low)) / shape[rowAxis];
        return { value, along, set, kept };
      });
    });
    const best = choices.reduce((a, b) => (b.kept > a.kept ? b : a));
    if (best.kept < MIN_SHARE) continue;
    nodes[condition] = { op: 'const', type: 'bool', value: Number(best.value) };
    [rows, stretch, share] = [best.set, best.along, best.kept];
    if (++taken === MAX_TESTS) break;
  }
  const split = { ...pass, nodes };
  const [before, after] = [pass, split].map((each) => assumeInterior(each, [...shape.keys()]).nodes.length);
  return share * (before - after) > PENALTY * (1 - share) * after ? { pass: split, rows, stretch } : whole;
}
