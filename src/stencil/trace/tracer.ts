import type { AnyNode, Function as FunctionNode, Node } from 'acorn';
import { HaloclineError } from '../../system/errors.js';
import { limits } from '../limits.js';
import { Terms } from '../terms.js';
import { type Path, Paths } from './paths.js';
import { messageAt, type Site, type Source } from './source.js';
import {
  alternativesOf,
  type Binding,
  type Closure,
  is,
  isNothing,
  type Nothing,
  type Scope,
  UNDEFINED,
  type Value,
} from './values.js';

/** Somewhere that `break` or `continue` leads, with the paths that have gone there so far. */
export interface Jump {
  readonly type: 'BreakStatement' | 'ContinueStatement';
  /** `undefined` stands for a jump with no label. */
  readonly labels: readonly (string | undefined)[];
  readonly paths: (Path | undefined)[];
}

/** Whether a value is converted as it enters a typed array, and whether that has changed any. */
export interface Conversions {
  enabled: boolean;
  used: boolean;
}

/** One call of a function. */
export interface Frame {
  readonly depth: number;
  readonly result: Binding;
  readonly returns: (Path | undefined)[];
  readonly jumps: Jump[];
}

/** Bounds the time spent on an operator that stays under the other limits one by one. */
const MAX_WORK = 5_000_000;
/** Following both sides of a choice takes about as long as this many expressions. */
const CHOICE_WORK = 20;
const MAX_TEXT = 1000;

/** The state of a trace, which each part of the language works on. `Interpreter` joins those parts. */
export abstract class Tracer {
  readonly terms = new Terms();
  readonly paths = new Paths(this.terms);
  abstract readonly globals: ReadonlyMap<string, Value>;
  /** Where each property of an object literal was written. */
  readonly origins = new WeakMap<Binding, Site>();
  frame: Frame = { depth: 0, result: this.paths.bind(UNDEFINED), returns: [], jumps: [] };
  protected source: Source;
  protected node: Node;
  private unrolled = 0;
  private worked = 0;

  /** `title` names the operator in errors, and `exampleRead` shows how a field is read. */
  constructor(
    readonly title: string,
    readonly exampleRead: string,
    start: Site,
    readonly conversions: Conversions = { enabled: true, used: false },
  ) {
    [this.source, this.node] = [start, start.node];
  }

  abstract evaluate(node: AnyNode, scope: Scope): Value;
  abstract member(target: Value, key: Value): Value;
  abstract call(callee: Value, args: Value[], self?: Value): Value;

  get site(): Site {
    return { ...this.source, node: this.node };
  }

  set site(site: Site) {
    [this.source, this.node] = [site, site.node];
  }

  /** Notes where the next error would be. */
  at(node: Node): this {
    this.node = node;
    return this;
  }

  fail(message: string, site = this.site): never {
    throw new HaloclineError(messageAt(`${this.title}: ${message}`, site));
  }

  /** An `undefined` that is an error only if it is used, so that defaults and `??` still work. */
  mistake(message: string): Nothing {
    return { kind: 'undefined', mistake: { message, site: this.site } };
  }

  /** Fails over a value of the wrong kind, blaming the mistake that made it if there was one. */
  reject(value: Value, message: string): never {
    const mistake = isNothing(value) ? value.mistake : undefined;
    return this.fail(mistake?.message ?? message, mistake?.site);
  }

  unsupported(node: Node): never {
    const name = node.type.replace(/\B[A-Z]/g, ' $&').toLowerCase();
    return this.at(node).fail(
      `This ${name} is not supported. Use const, let, functions, if, loops, arithmetic and Math.`,
    );
  }

  work(amount: number): void {
    this.worked += amount;
    if (this.worked > MAX_WORK)
      this.fail(
        'This takes too long to unroll. Pass tables in constants, and carry numbers through long loops in place of objects.',
      );
  }

  unroll(): void {
    if (++this.unrolled <= limits.unrolled) return;
    this.fail(
      `Loops and calls are unrolled, and there are more than ${limits.unrolled}. Give each loop a small constant bound.`,
    );
  }

  text(text: string): string {
    return text.length <= MAX_TEXT
      ? text
      : this.fail(`Text in an operator is at most ${MAX_TEXT} characters. Use it only for names.`);
  }

  /** Maps each of the values that a value may be. `map` has no effects. */
  across(value: Value, map: (one: Value) => Value, seen?: Map<Value, Value>): Value {
    if (!is(value, 'choice')) return map(value);
    seen ??= new Map();
    this.work(CHOICE_WORK);
    if (!seen.has(value)) {
      seen.set(
        value,
        this.paths.choose(value.test, this.across(value.yes, map, seen), this.across(value.no, map, seen)),
      );
    }
    return seen.get(value)!;
  }

  /** `across`, for a test. An operator that tests a value which only some cells lack expects them to lack it. */
  test(value: Value, map: (one: Value) => Value): Value {
    const result = this.across(value, map);
    if (is(value, 'choice')) this.excuse(value);
    return result;
  }

  /** Makes each missing value that this may be a plain `undefined`. */
  excuse(value: Value): void {
    for (const one of alternativesOf(value)) if (isNothing(one)) delete one.mistake;
  }

  /** Acts on each of the values that a value may be, for the cells where it is that one. */
  onEach(value: Value, act: (one: Value) => Value): Value {
    if (!is(value, 'choice')) return act(value);
    this.work(CHOICE_WORK);
    return this.paths.branch(
      value.test,
      () => this.onEach(value.yes, act),
      () => this.onEach(value.no, act),
    );
  }

  closure(node: FunctionNode, scope: Scope, source = this.source): Closure {
    if (node.async || node.generator) {
      this.fail('Operators and helpers cannot be async or generators. Write a plain function.', {
        ...source,
        node,
      });
    }
    return { kind: 'closure', node, source, scope: scope.capture() };
  }
}
