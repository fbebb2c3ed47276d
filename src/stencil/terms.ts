/** What an operator computes, in JavaScript's own numbers: a graph with no branches, loops or variables. */
import { type LibraryFunction, libraryFunctions } from './graph.js';
import { limits } from './limits.js';

export const mathOperations = [
  ...(['abs', 'min', 'max', 'sqrt', 'floor', 'ceil', 'trunc', 'round', 'sign'] as const),
  ...(['fround', 'hypot', 'imul', 'clz32'] as const),
  ...libraryFunctions,
];

type Fold = (...args: number[]) => number | boolean;

const operators = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  div: (a, b) => a / b,
  rem: (a, b) => a % b,
  neg: (a) => -a,
  and: (a, b) => a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
  shl: (a, b) => a << b,
  shr: (a, b) => a >> b,
  ushr: (a, b) => a >>> b,
  lt: (a, b) => a < b,
  le: (a, b) => a <= b,
  eq: (a, b) => a === b,
  same: (a, b) => [a].includes(b),
} satisfies Record<string, Fold>;

export type Arithmetic = keyof typeof operators | (typeof mathOperations)[number] | LibraryFunction;

export function fold(op: Arithmetic, args: readonly number[]): number | boolean {
  const apply = op in operators ? operators[op as 'add'] : Math[op as 'max'];
  return (apply as Fold)(...args);
}

/** Each leaf has a list of numbers, its `data`. */
type Leaf =
  | 'read' // field, ...offset: with the field's boundary rules
  | 'load' // field, ...offset: whatever is there
  | 'inside' // ...offset
  | 'within' // axis, low, high
  | 'index' // axis
  | 'param' // its index among the params
  | 'step' // steps completed before this one
  | 'stepsDone'; // the same, as a reduction sees it

export interface Term {
  readonly kind: 'term';
  /** Greater than the ids of its arguments. */
  readonly id: number;
  readonly op: Arithmetic | Leaf | 'not' | 'both' | 'either' | 'select' | 'table';
  readonly isBool: boolean;
  readonly args: readonly Operand[];
  readonly data: readonly number[];
}

/** What is known already stays a plain value. */
export type Operand = Term | number | boolean;

export function isTerm(operand: Operand): operand is Term {
  return typeof operand === 'object';
}

export function isBool(operand: Operand): boolean {
  return isTerm(operand) ? operand.isBool : typeof operand === 'boolean';
}

/** Text that tells every two numbers apart, the zeros too. */
export function spell(value: number | boolean): string {
  return Object.is(value, -0) ? '-0' : String(value);
}

/** The terms that `roots` depend on, themselves included, with arguments first. */
export function termsUnder(roots: readonly Operand[]): Term[] {
  const found = new Set(roots.filter(isTerm));
  for (const term of found) for (const arg of term.args) if (isTerm(arg)) found.add(arg);
  return [...found].sort((a, b) => a.id - b.id);
}

/** Thrown by a graph that is full, for the builder to say which operator it was. */
export const TOO_MANY_OPERATIONS = new RangeError('The graph has too many operations.');

function areOpposite(a: Operand, b: Operand): boolean {
  const negates = (x: Operand, y: Operand) => isTerm(x) && x.op === 'not' && x.args[0] === y;
  return negates(a, b) || negates(b, a);
}

/** Makes terms, folding constants and giving equal terms one object. */
export class Terms {
  private readonly known = new Map<string, Term>();

  private intern(
    op: Term['op'],
    isBool: boolean,
    args: readonly Operand[],
    data: readonly number[] = [],
  ): Term {
    const key = `${op} ${args.map((arg) => (isTerm(arg) ? `#${arg.id}` : spell(arg))).join()} ${op === 'table' ? data.map(spell).join() : data.join()}`;
    let term = this.known.get(key);
    if (!term) {
      if (this.known.size >= limits.operations) throw TOO_MANY_OPERATIONS;
      term = { kind: 'term', id: this.known.size, op, isBool, args, data };
      this.known.set(key, term);
    }
    return term;
  }

  leaf(op: Leaf, ...data: number[]): Term {
    return this.intern(op, op === 'inside' || op === 'within', [], data);
  }

  apply(op: Arithmetic, ...args: Operand[]): Operand {
    if (!args.some(isTerm)) return fold(op, args as number[]);
    return this.intern(op, op === 'lt' || op === 'le' || op === 'eq' || op === 'same', args);
  }

  /** An entry of a list of numbers. Its value is of no account unless `index` is one of the list's. */
  table(values: readonly number[], index: Operand): Operand {
    return isTerm(index) ? this.intern('table', false, [index], values) : (values[index as number] ?? NaN);
  }

  not(a: Operand): Operand {
    if (!isTerm(a)) return !a;
    return a.op === 'not' ? a.args[0] : this.intern('not', true, [a]);
  }

  both(a: Operand, b: Operand): Operand {
    if (a === false || b === false || areOpposite(a, b)) return false;
    return a === true || a === b ? b : b === true ? a : this.intern('both', true, [a, b]);
  }

  either(a: Operand, b: Operand): Operand {
    if (a === true || b === true || areOpposite(a, b)) return true;
    return a === false || a === b ? b : b === false ? a : this.intern('either', true, [a, b]);
  }

  /** `yes` and `no` are both numbers or both bools. */
  select(test: Operand, yes: Operand, no: Operand): Operand {
    if (!isTerm(test)) return test ? yes : no;
    if (Object.is(yes, no)) return yes;
    if (test.op === 'not') return this.select(test.args[0], no, yes);
    if (isTerm(yes) && yes.op === 'select' && yes.args[0] === test) return this.select(test, yes.args[1], no);
    if (isTerm(no) && no.op === 'select' && no.args[0] === test) return this.select(test, yes, no.args[2]);
    if (yes === true || yes === test) return this.either(test, no);
    if (no === false || no === test) return this.both(test, yes);
    if (yes === false) return this.both(this.not(test), no);
    if (no === true) return this.either(this.not(test), yes);
    return this.intern('select', isBool(yes), [test, yes, no]);
  }

  /** A term of another graph, with new arguments. */
  copy({ op, isBool, data }: Term, args: Operand[]): Operand {
    const [a, b, c] = args;
    if (args.length === 0) return this.intern(op, isBool, [], data);
    if (op === 'select') return this.select(a, b, c);
    if (op === 'not') return this.not(a);
    if (op === 'table') return this.table(data, a);
    return op === 'both' || op === 'either' ? this[op](a, b) : this.apply(op as Arithmetic, ...args);
  }
}
