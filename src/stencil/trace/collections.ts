/** Making and listing the arrays and objects of an operator. */
import { show } from '../../system/format.js';
import { limits } from '../limits.js';
import type { Operand } from '../terms.js';
import { toConstant, toText } from './operators.js';
import type { Tracer } from './tracer.js';
import { asElement } from './typed-arrays.js';
import {
  ABSENT,
  alternativesOf,
  describe,
  is,
  isMistake,
  isNothing,
  type List,
  type Struct,
  UNDEFINED,
  type Value,
} from './values.js';

export function checkLength(t: Tracer, length: number): number {
  if (Number.isInteger(length) && length >= 0 && length <= limits.entries) return length;
  return t.fail(
    `An array in an operator holds 0 to ${limits.entries} entries, not ${length}. Keep large data in a field.`,
  );
}

/** `ABSENT` among the items is a hole. `typed` names a class of typed array. */
export function newList(t: Tracer, items: readonly Value[], typed?: string): List {
  t.work(checkLength(t, items.length));
  return {
    kind: 'array',
    owner: t.paths.current,
    items: items.map((item) => t.paths.bind(asElement(t, typed, item))),
    length: t.paths.bind(items.length),
    typed,
    mayHaveHoles: items.some((item) => alternativesOf(item).includes(ABSENT)),
  };
}

export function newStruct(t: Tracer, entries: readonly (readonly [string, Value])[]): Struct {
  return {
    kind: 'object',
    owner: t.paths.current,
    entries: new Map(entries.map(([key, value]) => [key, t.paths.bind(value)])),
  };
}

export function lengthOf(t: Tracer, list: List): number {
  return toConstant(t, t.paths.read(list.length), "An array's length");
}

/** An array's entry or an object's property, as reading it gives it. */
export function present(t: Tracer, value: Value): Value {
  return t.across(value, (one) => (one === ABSENT ? UNDEFINED : one));
}

/** The cells at which an entry or a property exists. */
export function exists(t: Tracer, value: Value): Operand {
  return t.across(value, (one) => one !== ABSENT) as Operand;
}

/** An array's entries, with `ABSENT` for its holes. */
export function slotsOf(t: Tracer, list: List): Value[] {
  const length = lengthOf(t, list);
  t.work(length + 1);
  return list.items.slice(0, length).map((item) => t.paths.read(item));
}

/** An array's entries, with `undefined` for its holes. */
export function itemsOf(t: Tracer, value: Value): Value[] {
  if (is(value, 'array'))
    return value.mayHaveHoles ? slotsOf(t, value).map((item) => present(t, item)) : slotsOf(t, value);
  const lists = alternativesOf(value).filter((one) => is(one, 'array'));
  if (lists.length === 0) return t.reject(value, `Expected an array, but this is ${describe(value)}.`);
  const length = lengthOf(t, lists[0]);
  if (lists.some((list) => lengthOf(t, list) !== length))
    t.fail("This array's length varies by cell. Give it the same length on every branch.");
  const items = new Map<Value, Value[]>(lists.map((list) => [list, itemsOf(t, list)]));
  return Array.from({ length }, (_, index) =>
    t.across(value, (one) => items.get(one)?.[index] ?? lacking(t, one)),
  );
}

/** A part of something that is an object at other cells. Here the operator has presumably tested for it first. */
export function lacking(t: Tracer, one: Value): Value {
  return isMistake(one) ? t.reject(one, '') : UNDEFINED;
}

/** An object's properties. One that only some cells have is a choice with `ABSENT`. */
export function entriesOf(t: Tracer, value: Value): [string, Value][] {
  t.work(1);
  if (is(value, 'choice')) {
    const [yes, no] = [new Map(entriesOf(t, value.yes)), new Map(entriesOf(t, value.no))];
    const keys = new Set([...yes.keys(), ...no.keys()]);
    return [...keys].map((key) => [
      key,
      t.paths.choose(value.test, yes.get(key) ?? ABSENT, no.get(key) ?? ABSENT),
    ]);
  }
  if (is(value, 'array')) return Object.entries(slotsOf(t, value)).filter(([, item]) => item !== ABSENT);
  if (typeof value === 'string') return Object.entries(value);
  if (isMistake(value)) t.reject(value, '');
  if (!is(value, 'object')) return [];
  // JavaScript lists keys that are whole numbers first, as this detour through a real object does.
  const entries = Object.entries(Object.fromEntries(value.entries));
  return entries
    .map(([key, entry]): [string, Value] => [key, t.paths.read(entry)])
    .filter(([, entry]) => entry !== ABSENT);
}

/** An object's properties, which must be the same at every cell. */
export function constantEntriesOf(t: Tracer, value: Value): [string, Value][] {
  const entries = entriesOf(t, value);
  const varying = entries.find(([, entry]) => exists(t, entry) !== true);
  if (varying) t.fail(`Only some cells have the property ${show(varying[0])}. Set it on every branch.`);
  return entries;
}

export function keysOf(t: Tracer, value: Value): string[] {
  return constantEntriesOf(t, value).map(([key]) => key);
}

export function checkWritable(t: Tracer, target: List | Struct): void {
  if (!target.given) return;
  t.fail(
    'An operator cannot change its arguments or constants. Return the fields to write, as in { u: ... }, or change a copy.',
  );
}

export function setEntry(t: Tracer, target: Struct, key: string, value: Value): void {
  checkWritable(t, target);
  if (!target.entries.has(key)) target.entries.set(key, { value: ABSENT, owner: target.owner });
  t.paths.write(target.entries.get(key)!, value);
}

export function setItem(t: Tracer, target: List, index: number, value: Value): void {
  checkWritable(t, target);
  if (target.typed && !target.items[index]) return;
  checkLength(t, index);
  t.work(Math.max(0, index - target.items.length));
  if (index > target.items.length || alternativesOf(value).includes(ABSENT)) target.mayHaveHoles = true;
  if (index === target.items.length && target.owner !== t.paths.current) target.mayHaveHoles = true;
  while (target.items.length <= index) target.items.push({ value: ABSENT, owner: target.owner });
  t.paths.write(target.items[index], asElement(t, target.typed, value));
  t.paths.write(target.length, t.terms.apply('max', t.paths.read(target.length) as Operand, index + 1));
}

/** `Object.assign`, and the spread of an object. */
export function assignEntries(t: Tracer, target: Value, sources: readonly Value[]): Value {
  if (!is(target, 'object')) return t.reject(target, `Expected an object, but this is ${describe(target)}.`);
  for (const [key, value] of sources.flatMap((source) => entriesOf(t, source))) {
    const old = target.entries.has(key) ? t.paths.read(target.entries.get(key)!) : ABSENT;
    setEntry(
      t,
      target,
      key,
      t.across(value, (one) => (one === ABSENT ? old : one)),
    );
  }
  return target;
}

export function withoutKeys(t: Tracer, source: Value, keys: readonly Value[]): Struct {
  // A key that varies by cell takes a property from only some of them.
  const without = (name: string, entry: Value, key: Value): Value =>
    t.across(key, (one) => (!isNothing(one) && toText(t, one) === name ? ABSENT : entry));
  return newStruct(
    t,
    entriesOf(t, source)
      .map(([name, entry]): [string, Value] => [
        name,
        keys.reduce((left, key) => without(name, left, key), entry),
      ])
      .filter(([, entry]) => entry !== ABSENT),
  );
}
