import { HaloclineError } from '../../system/errors.js';
import { type FieldType, isFloat } from '../../volume/field-type.js';
import type { Read, Space, Traced } from '../description.js';
import { type FieldPass, fieldPassOf, type LoweredPass } from '../field-pass.js';
import { withoutDeadNodes } from '../interior.js';
import type { Table } from '../program.js';
import { isTerm, type Operand, type Term, termsUnder } from '../terms.js';
import { applyBoundaryRules, type Bounded, Padding } from './boundary-rules.js';
import { foldedForm } from './folds.js';
import { Nodes } from './nodes.js';
import { MAX_EXACT_BITS, type Num, NumberMath, Use } from './numbers.js';
import { realMath } from './real-math.js';
import { remainder, round, toInt32 } from './rounding.js';
import { lookUp } from './tables.js';

/** Leaves room for the count after the last step. */
const LAST_STEP = 2 ** 31 - 2;

const comparisons = new Set<Term['op']>(['lt', 'le', 'eq', 'same']);
const takesBits = new Set<Term['op']>(['and', 'or', 'xor', 'shl', 'shr', 'ushr', 'imul', 'clz32', 'rem']);
const keepsWhole = new Set<Term['op']>([
  ...(['add', 'sub', 'mul', 'neg', 'abs', 'sign', 'min', 'max', 'select', 'pow'] as const),
  ...(['div', 'floor', 'ceil', 'trunc', 'round'] as const),
]);

/** What lowering needs of an operator and its volume. */
type Context = Pick<Space, 'shape' | 'fields'> & Pick<Traced, 'title' | 'reads'>;

/** The most exacting use that each term is put to, given the uses of the results. */
function usesOf(
  terms: readonly Term[],
  results: readonly (readonly [Operand, number])[],
): Map<Operand, number> {
  const uses = new Map(results.toSorted(([, a], [, b]) => a - b));
  for (const term of terms.toReversed()) {
    let use: number = keepsWhole.has(term.op) ? (uses.get(term) ?? Use.real) : Use.real;
    if (comparisons.has(term.op)) use = Use.comparison;
    if (takesBits.has(term.op)) use = Use.bits;
    for (const arg of term.args) uses.set(arg, Math.max(use, uses.get(arg) ?? Use.real));
  }
  return uses;
}

class Lowering {
  readonly math: NumberMath;
  readonly tables: Table[] = [];
  private readonly numbers = new Map<Term, Num>();
  private readonly bools = new Map<Term, number>();

  constructor(
    readonly n: Nodes,
    private readonly context: Context,
  ) {
    this.math = new NumberMath(n, () => {
      throw new HaloclineError(
        `${context.title} needs the low bits of a power or product of whole numbers that could be too large to keep exactly (products are kept to 2^${MAX_EXACT_BITS}). ` +
          'Multiply with Math.imul, or bound the parts with & or %, or use an f64 field in the stage.',
      );
    });
  }

  number(operand: Operand): Num {
    return isTerm(operand) ? this.numbers.get(operand)! : this.math.constant(operand as number);
  }

  bool(operand: Operand): number {
    return isTerm(operand) ? this.bools.get(operand)! : this.n.bool(operand as boolean);
  }

  add(term: Term, use: number): void {
    if (term.isBool) this.bools.set(term, this.lowerBool(term));
    else this.numbers.set(term, this.lowerNumber(term, use));
  }

  load(field: number, offset = this.context.shape.map(() => 0)): number {
    return this.n.add({
      op: 'load',
      type: isFloat(this.context.fields[field].type) ? 'real' : 'int',
      field,
      offset,
    });
  }

  private lowerBool({ op, args, data: [axis, low, high] }: Term): number {
    if (op === 'within') return this.n.add({ op, type: 'bool', axis, low, high });
    if (op === 'same') {
      const [a, b] = args.map((arg) => this.number(arg));
      const isNumber = (x: Num) => this.math.compare('eq', x, x);
      return this.n.op(
        'or',
        this.math.compare('eq', a, b),
        this.n.op('not', this.n.op('or', isNumber(a), isNumber(b))),
      );
    }
    if (op === 'lt' || op === 'le' || op === 'eq')
      return this.math.compare(op, this.number(args[0]), this.number(args[1]));
    return this.n.op(
      op === 'both' ? 'and' : op === 'either' ? 'or' : (op as 'not' | 'select'),
      ...args.map((arg) => this.bool(arg)),
    );
  }

  private lowerLeaf({ op, data: [first, ...offset] }: Term): Num {
    const { n, math } = this;
    const int = (node: number, low?: number, high?: number) => math.exact(math.ints.of(node, low, high));
    if (op === 'param')
      return {
        real: n.add({ op, type: 'real', param: first }),
        bits: n.add({ op, type: 'int', param: first }),
      };
    if (op === 'index') return int(n.add({ op, type: 'int', axis: first }), 0, this.context.shape[first] - 1);
    if (op === 'load') {
      const [node, { type }] = [this.load(first, offset), this.context.fields[first]];
      return isFloat(type) ? { real: node } : type === 'u8' ? int(node, 0, 255) : int(node);
    }
    const step = n.add({ op: 'step', type: 'int' });
    return op === 'step' ? int(step, 0, LAST_STEP) : int(n.op('add', step, n.int(1)), 0, LAST_STEP + 1);
  }

  private lowerNumber(term: Term, use: number): Num {
    const { n, math } = this;
    const { op } = term;
    if (term.args.length === 0) return this.lowerLeaf(term);
    if (op === 'select')
      return math.select(this.bool(term.args[0]), this.number(term.args[1]), this.number(term.args[2]), use);
    const args = term.args.map((arg) => this.number(arg));
    const [a, b] = args;
    switch (op) {
      case 'add':
      case 'sub':
      case 'mul':
      case 'neg':
      case 'abs':
      case 'sign':
      case 'min':
      case 'max':
        return math.closed(op, args, use);
      case 'div':
        return { real: n.op(op, a.real, b.real), ratio: [a, b] };
      case 'rem':
        return remainder(math, a, b);
      case 'pow':
        return math.power(a, b, use);
      case 'floor':
      case 'ceil':
      case 'trunc':
      case 'round':
        return round(math, a, op);
      case 'and':
      case 'or':
      case 'xor':
      case 'shl':
      case 'shr':
      case 'ushr':
      case 'imul':
        return math.exact(math.ints.bitwise(op, toInt32(math, a), toInt32(math, b)));
      case 'table':
        return lookUp(math, term.data, a, this.tables);
      case 'clz32':
        return math.exact(math.ints.of(n.op('clz', toInt32(math, a).words[0]), 0, 32));
      default:
        return {
          real: realMath(
            n,
            op as 'sqrt',
            args.map(({ real }) => real),
          ),
        };
    }
  }
}

/** Lowers all the values. It works in f64 if any of `types` is that, or any field that it reads. */
function lower(
  { values, active }: Bounded,
  uses: readonly number[],
  types: readonly (FieldType | undefined)[],
  context: Context,
): Lowering {
  const terms = termsUnder([...values, active]);
  const read = [
    ...context.reads.map(({ field }) => field),
    ...terms.filter(({ op }) => op === 'load').map(({ data }) => data[0]),
  ];
  const isDouble = [...types, ...read.map((field) => context.fields[field].type)].includes('f64');
  const lowering = new Lowering(new Nodes(isDouble ? 'f64' : 'f32'), context);
  const useOf = usesOf(
    terms,
    values.map((value, index) => [value, uses[index]]),
  );
  for (const term of terms) lowering.add(term, useOf.get(term) ?? Use.real);
  return lowering;
}

export function lowerStores(
  bounded: Bounded,
  targets: readonly { readonly field: number; readonly type: FieldType }[],
  context: Context,
): LoweredPass {
  const types = targets.map(({ type }) => type);
  const lowering = lower(
    bounded,
    types.map((type) => (isFloat(type) ? Use.real : Use.bits)),
    types,
    context,
  );
  const { n, math } = lowering;
  const when = lowering.bool(bounded.active);
  const numbers = bounded.values.map((value) => lowering.number(value));
  const stores = targets.map(({ field, type }, index) => {
    const fresh = isFloat(type) ? numbers[index].real : toInt32(math, numbers[index]).words[0];
    return {
      slot: field,
      node: bounded.active === true ? fresh : n.op('select', when, fresh, lowering.load(field)),
    };
  });
  const pass = withoutDeadNodes({
    kind: 'kernel',
    precision: n.precision,
    nodes: n.list,
    stores,
    folds: [],
    renames: [],
  });
  return { ...pass, tables: lowering.tables };
}

/** An operator as a pass of its own. `widest` forces that precision on a reduction. */
export function lowerOperator(traced: Traced, space: Space, widest?: 'f64'): LoweredPass {
  const bounded = applyBoundaryRules(traced, space);
  const context = { ...space, title: traced.title, reads: traced.reads };
  const targets = traced.results.map(({ field }) => ({ field: field!, type: space.fields[field!]?.type }));
  if (!traced.isReduction) {
    const pass = lowerStores(bounded, targets, context);
    return { ...fieldPassOf(pass), tables: pass.tables };
  }

  const types = [widest, ...targets.map(({ type }) => type)];
  const lowering = lower(
    bounded,
    targets.map(() => Use.comparison),
    types,
    context,
  );
  const when = lowering.bool(bounded.active);
  const folds = bounded.values.map((value, reduction) => ({
    reduction,
    ...foldedForm(lowering.math, lowering.number(value)),
    when,
  }));
  const { n, tables } = lowering;
  return { ...fieldPassOf({ precision: n.precision, nodes: n.list, stores: [], folds }), tables };
}

/** Reads with their boundary rules, and nothing else. Read `i` is stored to slot `i` as a real, and as an int if it is one. */
export function lowerReads(
  reads: readonly Omit<Read, 'guard'>[],
  space: Space,
  precision: FieldPass['precision'],
): FieldPass {
  const padding = new Padding(space);
  const values = reads.map(({ field, offset }) => padding.read(field, offset));
  const lowering = lower(
    { values, active: true },
    values.map(() => Use.real),
    [precision],
    { ...space, title: 'A read', reads: [] },
  );
  const stores = values.flatMap((value, slot) => {
    const number = lowering.number(value);
    const isInt = lowering.math.isAlwaysWhole(number) && number.whole!.words.length === 1;
    return [number.real, ...(isInt ? number.whole!.words : [])].map((node) => ({ slot, node }));
  });
  return withoutDeadNodes({
    kind: 'kernel',
    precision,
    nodes: lowering.n.list,
    stores,
    folds: [],
    renames: [],
  });
}
