import { HaloclineError } from '../../system/errors.js';
import { isFloat } from '../../volume/field-type.js';
import { applyBoundaryRules } from '../boundary-rules.js';
import { type Kernel, kernelOf } from '../kernel.js';
import { isTerm, type Operand, type Term, termsUnder } from '../terms.js';
import type { Setting, Traced } from '../trace/operator.js';
import { Nodes } from './nodes.js';
import { isLarge, MAX_EXACT_BITS, type Num, NumberMath, Use } from './numbers.js';
import { realMath } from './real-math.js';
import { remainder, round, toInt32 } from './rounding.js';

/** Leaves room for the count after the last step. */
const LAST_STEP = 2 ** 31 - 2;

const comparisons = new Set<Term['op']>(['lt', 'le', 'eq', 'same']);
const takesBits = new Set<Term['op']>(['and', 'or', 'xor', 'shl', 'shr', 'ushr', 'imul', 'clz32', 'rem']);
const keepsWhole = new Set<Term['op']>([
  ...(['add', 'sub', 'mul', 'neg', 'abs', 'sign', 'min', 'max', 'select', 'pow'] as const),
  ...(['div', 'floor', 'ceil', 'trunc', 'round'] as const),
]);

/** The most exacting use that each term is put to. `stored` are the values of integer fields. */
function usesOf(terms: readonly Term[], stored: readonly Operand[]): Map<Operand, number> {
  const uses = new Map<Operand, number>(stored.map((value) => [value, Use.bits]));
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
  private readonly numbers = new Map<Term, Num>();
  private readonly bools = new Map<Term, number>();

  constructor(
    private readonly n: Nodes,
    private readonly setting: Setting,
    title: string,
  ) {
    this.math = new NumberMath(n, () => {
      throw new HaloclineError(
        `${title} needs the low bits of a power or product of whole numbers that could be too large to keep exactly (products are kept to 2^${MAX_EXACT_BITS}). ` +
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

  load(field: number, offset = this.setting.shape.map(() => 0)): number {
    return this.n.add({
      op: 'load',
      type: isFloat(this.setting.fields[field].type) ? 'real' : 'int',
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
    if (op === 'index') return int(n.add({ op, type: 'int', axis: first }), 0, this.setting.shape[first] - 1);
    if (op === 'load') {
      const [node, { type }] = [this.load(first, offset), this.setting.fields[first]];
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

  /** What a reduction folds: an int where there is one, unless only the real tells the zeros apart. */
  folded(value: Num): number {
    const { whole } = value;
    const isInt =
      this.math.isAlwaysWhole(value) && whole!.words.length === 1 && (!whole!.signedZero || isLarge(value));
    return isInt ? whole!.words[0] : value.real;
  }
}

/** An operator as a kernel of its own. `reduction` is the place of the reduction that it is, or -1. */
export function lowerOperator(traced: Traced, setting: Setting, reduction: number): Kernel {
  const { fields } = setting;
  const { values, active } = applyBoundaryRules(traced, setting);
  const types = traced.results.map(({ field }) => fields[field ?? -1]?.type);
  const precision = [...types, ...traced.reads.map(({ field }) => fields[field].type)].includes('f64')
    ? 'f64'
    : 'f32';
  const n = new Nodes(precision);
  const lowering = new Lowering(n, setting, traced.title);
  const terms = termsUnder([...values, active]);
  const uses = usesOf(
    terms,
    values.filter((_, place) => reduction < 0 && !isFloat(types[place])),
  );
  for (const term of terms) lowering.add(term, uses.get(term) ?? Use.real);

  const when = lowering.bool(active);
  const numbers = values.map((value) => lowering.number(value));
  if (reduction >= 0) {
    return kernelOf({
      precision,
      nodes: n.list,
      stores: [],
      folds: [{ reduction, node: lowering.folded(numbers[0]), when }],
    });
  }
  const stores = traced.results.map(({ field }, place) => {
    const fresh = isFloat(types[place])
      ? numbers[place].real
      : toInt32(lowering.math, numbers[place]).words[0];
    return { slot: field!, node: n.op('select', when, fresh, lowering.load(field!)) };
  });
  return kernelOf({ precision, nodes: n.list, stores, folds: [] });
}
