/** A stencil's own copy of its constants, so that later changes to the user's arrays and objects reach nothing. */
import { HaloclineError, messageOf } from '../system/errors.js';
import { show } from '../system/format.js';
import { limits } from './limits.js';

export interface Constants {
  /** Reads as the original did. Getters have become values, and what was inherited sits on one prototype. */
  readonly values: Readonly<Record<string, unknown>>;
  /** The copy of each object that was given. A function is its own copy. */
  readonly copies: WeakMap<object, unknown>;
}

/** A getter may make a new object with getters of its own, without end. */
const MAX_GETTER_DEPTH = 3;

/** `Object`, `Array`, `Float32Array` and so on, also for a value from another realm. */
export function classOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

/** The prototypes that the user wrote, nearest first. */
function prototypesOf(value: object): object[] {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (!prototype) return [];
  const maker = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value as unknown;
  const isBuiltIn =
    typeof maker === 'function' && Function.prototype.toString.call(maker).includes('[native code]');
  return isBuiltIn ? [] : [prototype, ...prototypesOf(prototype)];
}

class Copier {
  readonly copies = new WeakMap<object, unknown>();
  /** Copies that are under way, to which a getter may lead back. */
  private readonly unfinished = new Map<object, object>();
  private entries = 0;
  private getterDepth = 0;

  copy(value: unknown, name: string | undefined, depth: number): unknown {
    if (++this.entries > limits.entries || depth > limits.depth) this.refuseSize(name);
    if (value === null || !['object', 'function', 'bigint', 'symbol'].includes(typeof value)) return value;
    if (this.copies.has(value as object)) return this.copies.get(value as object);
    if (this.getterDepth > 0 && this.unfinished.has(value as object))
      return this.unfinished.get(value as object);
    const made = typeof value === 'function' ? value : this.blank(value as object, name);
    this.unfinished.set(value as object, made);
    try {
      if (made !== value) this.fill(made, value as object, name, depth);
    } finally {
      this.unfinished.delete(value as object);
    }
    this.copies.set(value as object, made);
    return made;
  }

  private refuseSize(name: string | undefined): never {
    throw new HaloclineError(
      `The constant ${show(name)} is too large. Constants hold at most ${limits.entries} values, nested ${limits.depth} deep. Keep large data in a field.`,
    );
  }

  /** An object of the same class, with a typed array's numbers and nothing else. */
  private blank(value: object, name: string | undefined): object {
    const kind = classOf(value);
    if (kind === 'Object') return {};
    if (!/^(Array|(Float|Int|Uint)(8|16|32|64|8Clamped)Array)$/.test(kind)) {
      throw new HaloclineError(
        `The constant ${show(name)} holds ${show(value)}. Use numbers, booleans, strings, arrays, plain objects and functions.`,
      );
    }
    const { length } = value as unknown[];
    if (length > limits.entries) this.refuseSize(name);
    if (kind === 'Array') return new Array(length);
    this.entries += length;
    return (globalThis[kind as 'Float64Array'] as Float64ArrayConstructor).from(value as Float64Array);
  }

  private fill(made: object, value: object, name: string | undefined, depth: number): void {
    const inherited = Object.create(Object.getPrototypeOf(made) as object) as object;
    for (const owner of [value, ...prototypesOf(value)]) {
      for (const key of Object.getOwnPropertyNames(owner)) {
        if (Object.hasOwn(made, key) || Object.hasOwn(inherited, key)) continue;
        if (owner !== value && key === 'constructor') continue;
        const { enumerable } = Object.getOwnPropertyDescriptor(owner, key)!;
        const read = () => this.copy(Reflect.get(value, key), name ?? key, depth + 1);
        const isListed = owner === value && enumerable;
        Object.defineProperty(owner === value ? made : inherited, key, {
          enumerable,
          ...(isListed ? { value: read() } : this.tentatively(read, key)),
        });
      }
    }
    if (Object.getOwnPropertyNames(inherited).length > 0) Object.setPrototypeOf(made, inherited);
  }

  /** A class has members that no operator reads, so one that cannot be copied is an error only when it is read. */
  private tentatively(read: () => unknown, key: string): PropertyDescriptor {
    const before = this.entries;
    try {
      if (++this.getterDepth > MAX_GETTER_DEPTH)
        throw new Error(`It lies behind more than ${MAX_GETTER_DEPTH} getters.`);
      return { value: read() };
    } catch (error) {
      const get = (): never => {
        throw new HaloclineError(
          `The property ${show(key)} of a constant could not be copied. ${messageOf(error)}`,
        );
      };
      return { get };
    } finally {
      if (--this.getterDepth === 0) this.entries = before;
    }
  }
}

export function copyConstants(given: object): Constants {
  const copier = new Copier();
  return { values: copier.copy(given, undefined, -1) as Constants['values'], copies: copier.copies };
}
