/** Constants as the tracer's values, and which of them a function can see by name. */
import { messageOf } from '../../system/errors.js';
import { show } from '../../system/format.js';
import { remember } from '../../system/memo.js';
import { classOf, type Constants } from '../constants.js';
import { type KnownScopes, scopeWith } from './inspector.js';
import { parseFunction } from './source.js';
import type { Tracer } from './tracer.js';
import {
  ABSENT,
  builtin,
  givenList,
  givenStruct,
  NULL,
  type Outside,
  Scope,
  type Struct,
  UNDEFINED,
  type Value,
} from './values.js';

/** Minifiers leave names this short. */
const MINIFIED_LENGTH = 2;

/** Asking V8 costs more than tracing a small stage, so all of a stencil's stages share what it said of a helper. */
const helperScopes = new WeakMap<Constants, KnownScopes>();

function isObject(value: unknown): value is object {
  return typeof value === 'function' || (typeof value === 'object' && value !== null);
}

export class ConstantValues {
  private readonly known = new Map<object, Value>();

  constructor(
    private readonly t: Tracer,
    private readonly constants: Constants,
    private readonly params: readonly string[],
  ) {}

  /** All the constants, as one object. */
  all(): Struct {
    return this.convert(this.constants.values) as Struct;
  }

  /** `name` is the constant that the value is part of. Equal objects give one value, so that `===` holds. */
  private convert(value: unknown, name?: string): Value {
    if (value === undefined || value === null) return value === null ? NULL : UNDEFINED;
    if (!isObject(value)) return value as Value;
    return remember(this.known, value, () =>
      typeof value === 'function' ? this.helper(value, name) : this.container(value, name),
    );
  }

  private container(value: object, name?: string): Value {
    const kind = classOf(value);
    const prototype = Object.getPrototypeOf(value) as object;
    // The copy's own prototype, unlike a built-in one, has no constructor.
    const inherited = Object.hasOwn(prototype, 'constructor') ? [] : Object.getOwnPropertyNames(prototype);
    const isListed = (key: string) =>
      kind === 'Object' ? Object.prototype.propertyIsEnumerable.call(value, key) : /^(\d+|length)$/.test(key);
    const unlisted = new Map(
      [...Object.getOwnPropertyNames(value).filter((key) => !isListed(key)), ...inherited].map((key) => [
        key,
        () => this.unlisted(value, key, name ?? key),
      ]),
    );
    if (kind === 'Object') {
      const entries = Object.entries(value).map(
        ([key, item]) => [key, this.convert(item, name ?? key)] as const,
      );
      return {
        ...givenStruct(entries),
        unlisted,
        inherited: inherited.length > 0 ? Object.keys(prototype) : [],
      };
    }
    const items = Array.from(value as unknown[], (item, index) =>
      index in value ? this.convert(item, name) : ABSENT,
    );
    return { ...givenList(items), unlisted, typed: kind === 'Array' ? undefined : kind };
  }

  private unlisted(owner: object, key: string, name: string): Value {
    try {
      return this.convert(Reflect.get(owner, key), name);
    } catch (error) {
      return this.t.fail(messageOf(error));
    }
  }

  private helper(fn: { readonly name: string }, name?: string): Value {
    const { t } = this;
    if (Reflect.get(Math, fn.name) === fn)
      return builtin((args) => t.call(t.member(t.globals.get('Math')!, fn.name), args));
    const source = parseFunction(fn, `The helper ${show(name)}`);
    const known = remember(helperScopes, this.constants, () => new WeakMap());
    return t.closure(source.node, new Scope(undefined, this.outsideOf(fn, known)), source);
  }

  /**
   * An operator or a helper sees the variables around it that are also among the constants, whatever a compiler has renamed them to.
   * A name that is no variable means the constant of that name.
   */
  outsideOf(fn: object, known: KnownScopes = new WeakMap()): Outside {
    return (name, member) => {
      const scope = scopeWith(name, fn, known);
      if (member === undefined) return scope ? this.matching(scope[name], name) : this.named(name);
      const module = scope?.[name];
      return isObject(module) && member in module
        ? this.matching(Reflect.get(module, member), member)
        : undefined;
    };
  }

  private named(name: string): Value | undefined {
    const { values } = this.constants;
    return Object.hasOwn(values, name) ? this.convert(values[name], name) : undefined;
  }

  /** The constant that a variable's value is. */
  private matching(value: unknown, name: string): Value | undefined {
    const { values, copies } = this.constants;
    if (isObject(value) && copies.has(value)) return this.convert(copies.get(value), name);
    if (!Object.hasOwn(values, name)) {
      // A variable that is named like a param would not change with it.
      const isRenamed = (name.length <= MINIFIED_LENGTH && !this.params.includes(name)) || name === 'default';
      return isRenamed && Object.values(values).includes(value) ? this.convert(value) : undefined;
    }
    const areFunctions = typeof value === 'function' && typeof values[name] === 'function';
    if (areFunctions || Object.is(value, values[name])) return this.convert(value, name);
    return this.t.fail(
      `${show(name)} is ${show(value)} where this function was written, but the constant of that name is ${show(values[name])}. ` +
        'Give both the same value, or take the constant as an argument.',
    );
  }
}
