/** Property access. It sees only the tracer's own values, so no prototype is ever in reach. */
import { choices, show } from '../../system/format.js';
import type { Operand, Term } from '../terms.js';
import { arrayMethods, iteratorOf } from './array-methods.js';
import {
  checkWritable,
  exists,
  itemsOf,
  lacking,
  present,
  setEntry,
  setItem,
  slotsOf,
} from './collections.js';
import { toText } from './operators.js';
import type { Tracer } from './tracer.js';
import {
  ABSENT,
  alternativesOf,
  builtin,
  type Choice,
  isContainer,
  type Struct,
  describe,
  givenList,
  givenStruct,
  is,
  isFunction,
  isNothing,
  type List,
  UNDEFINED,
  type Value,
} from './values.js';

/** Stands for `Symbol.iterator`. */
export const ITERATOR = '@@iterator';

/** A binary search in selects, so that its depth is small. */
function search(t: Tracer, items: readonly Value[], index: Term, low = 0, high = items.length): Value {
  if (high - low <= 1) return items[low] ?? UNDEFINED;
  const middle = (low + high) >> 1;
  const isLow = t.terms.apply('lt', index, middle);
  return t.paths.choose(isLow, search(t, items, index, low, middle), search(t, items, index, middle, high));
}

/** Longer arrays are not searched. Shorter ones become tables later, since an identity holds their selects. */
const MAX_SEARCHED = 1024;

/** The entry at an index, taken member by member where all the entries are alike. */
function entryOf(t: Tracer, items: readonly Value[], index: Term): Value {
  if (items.length <= MAX_SEARCHED) return search(t, items, index);
  t.work(items.length);
  if (items.every((item) => typeof item === 'number')) return t.terms.table(items, index);
  const [first] = items;
  const column = (key: Value) =>
    entryOf(
      t,
      items.map((item) => getMember(t, item, key)),
      index,
    );
  const formOf = (item: Value) =>
    is(item, 'array')
      ? `${item.typed} ${item.items.length}`
      : is(item, 'object') && [...item.entries.keys()].join();
  const isPlain = (item: Value) => isContainer(item) && item.given && !item.unlisted?.size;
  if (!items.every((item) => isPlain(item) && formOf(item) === formOf(first))) return search(t, items, index);
  if (is(first, 'array'))
    return { ...givenList(first.items.map((_, key) => column(key))), typed: first.typed };
  return givenStruct([...(first as Struct).entries.keys()].map((key) => [key, column(key)]));
}

function lookUp(t: Tracer, list: List, index: Term): Value {
  const { terms, paths } = t;
  const items = itemsOf(t, list);
  const inRange = terms.both(terms.apply('le', 0, index), terms.apply('lt', index, items.length));
  const isWhole = terms.apply('eq', terms.apply('floor', index), index);
  return paths.choose(terms.both(inRange, isWhole), entryOf(t, items, index), UNDEFINED);
}

function arrayMember(t: Tracer, list: List, key: Value): Value {
  if (is(key, 'term') && !key.isBool) return lookUp(t, list, key);
  const name = toText(t, key);
  if (name === 'length') return t.paths.read(list.length);
  if (name === ITERATOR) return builtin(() => iteratorOf(t, list));
  if (list.unlisted?.has(name)) return list.unlisted.get(name)!();
  const isBuiltIn = name in (list.typed ? Uint8Array : Array).prototype;
  const method = arrayMethods.get(name);
  if (method && isBuiltIn) return builtin((args) => method(t, list, args));
  if (String(Number(name)) !== name) {
    const kind = list.typed ? 'Typed arrays' : 'Arrays';
    const others = [...arrayMethods.keys()].filter((other) => !list.typed || other in Uint8Array.prototype);
    const message = `${kind} in operators have no ${show(name)}. Use a loop, ${choices(others)}.`;
    return isBuiltIn ? t.fail(message) : t.mistake(message);
  }
  const item = list.items[Number(name)];
  if (!item) return t.mistake(`There is no entry ${name} in this array of ${list.items.length}.`);
  return list.mayHaveHoles ? present(t, t.paths.read(item)) : t.paths.read(item);
}

function objectMember(t: Tracer, target: Struct, name: string): Value {
  const entry = target.entries.get(name);
  const value = entry ? t.paths.read(entry) : ABSENT;
  if (value !== ABSENT) return present(t, value);
  if (target.unlisted?.has(name)) return target.unlisted.get(name)!();
  const message = target.explainMissing?.(name) ?? `This object has no property ${show(name)}.`;
  // JavaScript has these, so they must not pass for undefined.
  return name in Object.prototype ? t.fail(message) : t.mistake(message);
}

/** A member of something that varies by cell. Where only some cells have it, it is undefined at the others. */
function varyingMember(t: Tracer, choice: Choice, get: (one: Value) => Value): Value {
  const member = t.across(choice, get);
  if (!alternativesOf(member).every(isNothing)) t.excuse(member);
  return member;
}

export function getMember(t: Tracer, target: Value, key: Value): Value {
  if (is(target, 'choice')) {
    const hasMembers = (one: Value) => typeof one === 'string' || isContainer(one) || isFunction(one);
    const isEverObject = alternativesOf(target).some(hasMembers);
    return varyingMember(t, target, (one) =>
      one === UNDEFINED || (isEverObject && !hasMembers(one)) ? lacking(t, one) : getMember(t, one, key),
    );
  }
  if (is(key, 'choice'))
    return varyingMember(t, key, (one) => (isNothing(one) ? lacking(t, one) : getMember(t, target, one)));
  if (is(target, 'array')) return arrayMember(t, target, key);
  if (is(key, 'term'))
    t.fail('Only an array can take an index that varies by cell. Use an array, or choose with ?:.');
  const name = toText(t, key);
  if (is(target, 'object')) return objectMember(t, target, name);
  if (isFunction(target)) {
    if (name === 'call') return builtin(([self, ...args]) => t.call(target, args, self));
    if (name === 'apply')
      return builtin(([self, args]) => t.call(target, args ? itemsOf(t, args) : [], self));
    if (target.kind === 'builtin' && target.members) return getMember(t, target.members, name);
    t.fail(
      `A function has no ${show(name)} here. To read a field, call it with offsets, such as ${t.exampleRead}.`,
    );
  }
  if (typeof target === 'string' && name === 'length') return target.length;
  if (typeof target === 'string' && name === 'concat') {
    return builtin((parts) => t.text(target + parts.map((part) => toText(t, part)).join('')));
  }
  return t.reject(target, `Cannot read ${show(name)} of ${describe(target)}.`);
}

/** `key in target` */
export function hasMember(t: Tracer, target: Value, key: Value): Value {
  const name = toText(t, key);
  return t.across(target, (one) => {
    if (one !== target && isNothing(one)) return false;
    if (!is(one, 'object')) return t.reject(one, `'in' needs an object, but this is ${describe(one)}.`);
    const entry = one.entries.get(name);
    return (
      name in Object.prototype || one.unlisted?.has(name) || exists(t, entry ? t.paths.read(entry) : ABSENT)
    );
  });
}

export function setMember(t: Tracer, target: Value, key: Value, value: Value): void {
  if (is(target, 'choice') || is(key, 'choice')) {
    const isEverObject = alternativesOf(target).some(isContainer);
    const set = (one: Value) => t.onEach(key, (name) => (setMember(t, one, name, value), value));
    t.onEach(target, (one) => (isEverObject && isNothing(one) ? lacking(t, one) : set(one)));
  } else if (is(target, 'object')) {
    setEntry(t, target, toText(t, key), value);
  } else if (is(target, 'array') && typeof key === 'number') {
    setItem(t, target, key, value);
  } else if (is(target, 'array') && is(key, 'term') && !key.isBool) {
    checkWritable(t, target);
    slotsOf(t, target).forEach((old, index) => {
      const isHere: Operand = t.terms.apply('eq', key, index);
      setItem(t, target, index, t.paths.choose(isHere, value, old));
    });
  } else {
    const hint = isNothing(target) ? '' : ' Return the fields to write, as in { u: ... }.';
    t.reject(target, `Cannot assign to this property of ${describe(target)}.${hint}`);
  }
}
