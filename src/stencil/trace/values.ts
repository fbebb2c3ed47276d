/** What an operator's variables hold while it is traced. Only terms are left when tracing ends. */
import type { Function as FunctionNode } from 'acorn';
import type { Operand, Term } from '../terms.js';
import type { Site, Source } from './source.js';

/** A variable, a property or an array's entry. Read and write it through `Paths`. */
export interface Binding {
  value: Value;
  /** The path on which it was made, for as long as no other has written to it. */
  owner: object | undefined;
  /** Set once it is out of scope, so that paths need not merge it. */
  gone?: boolean;
}

/** What a name from outside a function means, or a member of it if that name stands for a module. */
export type Outside = (name: string, member?: string) => Value | undefined;

export class Scope {
  readonly names = new Map<string, Binding>();
  /** Whether a function made here may outlive the scope. */
  captured = false;

  constructor(
    readonly parent?: Scope,
    readonly outside: Outside | undefined = parent?.outside,
  ) {}

  find(name: string): Binding | undefined {
    return this.names.get(name) ?? this.parent?.find(name);
  }

  capture(): this {
    this.captured = true;
    this.parent?.capture();
    return this;
  }

  close(): void {
    if (!this.captured) for (const binding of this.names.values()) binding.gone = true;
  }
}

/** `undefined` or `null`. One that comes from a likely mistake carries the error to give if it is used. */
export interface Nothing {
  readonly kind: 'undefined' | 'null';
  mistake?: { readonly message: string; readonly site: Site };
}

interface Container {
  /** The path on which it was made. */
  readonly owner?: object;
  /** Given to the operator, and so shared by all cells. */
  readonly given?: boolean;
  /** Set on the copy of the left of `a && b`, which as an object cannot be the result. */
  readonly unreachable?: boolean;
}

export interface Struct extends Container {
  readonly kind: 'object';
  readonly entries: Map<string, Binding>;
  /** Properties that can be read but are not its own, or not listed: a class's getters and methods, for example. */
  readonly unlisted?: ReadonlyMap<string, () => Value>;
  /** Those of them that `for...in` visits. */
  readonly inherited?: readonly string[];
  readonly explainMissing?: (key: string) => string;
}

export interface List extends Container, Pick<Struct, 'unlisted'> {
  readonly kind: 'array';
  readonly items: Binding[];
  readonly length: Binding;
  /** For a typed array, its class's name. */
  readonly typed?: string;
  mayHaveHoles?: boolean;
}

export interface Closure {
  readonly kind: 'closure';
  readonly node: FunctionNode;
  readonly source: Source;
  readonly scope: Scope;
}

export interface Builtin {
  readonly kind: 'builtin';
  readonly call: (args: Value[]) => Value;
  readonly members?: Struct;
}

/** One of two values that no `select` can hold, such as two arrays. What is done to it is done to both. */
export interface Choice {
  readonly kind: 'choice';
  readonly test: Term;
  readonly yes: Value;
  readonly no: Value;
}

type Composite = Term | Nothing | Struct | List | Closure | Builtin | Choice;
export type Value = Operand | string | Composite;

export const UNDEFINED: Nothing = { kind: 'undefined' };
export const NULL: Nothing = { kind: 'null' };
/** A hole in an array, or the value of a property on the paths that have not added it. */
export const ABSENT: Nothing = { kind: 'undefined' };

export function is<Kind extends Composite['kind']>(
  value: Value,
  kind: Kind,
): value is Composite & { kind: Kind } {
  return typeof value === 'object' && value.kind === kind;
}

export function isOperand(value: Value): value is Operand {
  return typeof value === 'object' ? value.kind === 'term' : typeof value !== 'string';
}

export function isNothing(value: Value): value is Nothing {
  return is(value, 'undefined') || is(value, 'null');
}

export function isMistake(value: Value): boolean {
  return isNothing(value) && value.mistake !== undefined;
}

export function isContainer(value: Value): value is Struct | List {
  return is(value, 'object') || is(value, 'array');
}

/** The values that a value may be. */
export function alternativesOf(value: Value): Value[] {
  const found = new Set([value]);
  for (const one of found) if (is(one, 'choice')) found.add(one.yes).add(one.no);
  return [...found].filter((one) => !is(one, 'choice'));
}

export function isFunction(value: Value): value is Closure | Builtin {
  return is(value, 'closure') || is(value, 'builtin');
}

export function builtin(call: Builtin['call'], members?: Struct): Builtin {
  return { kind: 'builtin', call, members };
}

function fixed(value: Value): Binding {
  return { value, owner: undefined };
}

export function givenStruct(
  entries: Iterable<readonly [string, Value]>,
  explainMissing?: Struct['explainMissing'],
): Struct {
  const bindings = new Map([...entries].map(([key, value]) => [key, fixed(value)]));
  return { kind: 'object', entries: bindings, given: true, explainMissing };
}

export function givenList(items: readonly Value[]): List {
  const mayHaveHoles = items.includes(ABSENT);
  return { kind: 'array', items: items.map(fixed), length: fixed(items.length), given: true, mayHaveHoles };
}

/** What a value is, for an error message. */
export function describe(value: Value): string {
  if (typeof value !== 'object') return `a ${typeof value}`;
  if (isNothing(value)) return value.kind;
  if (isFunction(value)) return 'a function';
  if (value.kind === 'term') return value.isBool ? 'a boolean' : 'a number';
  return value.kind === 'choice' ? 'a value that varies by cell' : `an ${value.kind}`;
}
