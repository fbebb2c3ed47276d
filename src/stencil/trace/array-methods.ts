import type { Operand } from '../terms.js';
import {
  checkWritable,
  exists,
  itemsOf,
  lengthOf,
  newList,
  newStruct,
  present,
  setItem,
  slotsOf,
} from './collections.js';
import { binary, toBool, toConstant } from './operators.js';
import type { Tracer } from './tracer.js';
import { ABSENT, builtin, is, type List, UNDEFINED, type Value } from './values.js';

type Method = (t: Tracer, list: List, args: Value[]) => Value;
/** What to do with an entry and its index. */
type Visitor = (item: Value, index: number) => Value;

/** Visits an entry as it is at that moment, since a callback may change the array. A hole gives `atHole` instead. */
function visit(t: Tracer, list: List, index: number, visitor: Visitor, atHole?: Value): Value {
  const item = t.paths.read(list.items[index]);
  if (!list.mayHaveHoles) return visitor(item, index);
  const isVisited = atHole === undefined || exists(t, item);
  return t.paths.branch(
    isVisited,
    () => visitor(present(t, item), index),
    () => atHole!,
  );
}

function calling(t: Tracer, list: List, [callback = UNDEFINED, self]: Value[]): Visitor {
  return (item, index) => t.call(callback, [item, index, list], self);
}

function indicesOf(t: Tracer, list: List): number[] {
  return Array.from({ length: lengthOf(t, list) }, (_, index) => index);
}

interface Search {
  readonly skipsHoles?: boolean;
  readonly backwards?: boolean;
  /** Whether to give the entry or `undefined`, in place of its index or -1. */
  readonly givesEntry?: boolean;
}

/** The first index that passes a test. Later ones are tested only for the cells still looking. */
function search(t: Tracer, list: List, test: Visitor, { skipsHoles, backwards, givesEntry }: Search): Value {
  const found = t.paths.bind(givesEntry ? UNDEFINED : -1);
  const mark = t.paths.mark();
  const indices = backwards ? indicesOf(t, list).reverse() : indicesOf(t, list);
  const finished = indices.map((index) => {
    if (!t.paths.current) return undefined;
    const result = givesEntry ? visit(t, list, index, (item) => item) : index;
    const looking = t.paths.fork(toBool(t, visit(t, list, index, test, skipsHoles ? false : undefined)));
    if (t.paths.current) t.paths.write(found, result);
    const done = t.paths.leave();
    t.paths.current = looking;
    return done;
  });
  t.paths.join(mark, finished);
  return t.paths.read(found);
}

const finding =
  (how: Search): Method =>
  (t, list, args) =>
    search(t, list, calling(t, list, args), how);

function sought(t: Tracer, method: string, [value = UNDEFINED, ...from]: Value[]): Value {
  if (from.length > 0) t.fail(`In an operator ${method} takes one argument. Use slice first.`);
  return value;
}

const indexing =
  (method: string, backwards: boolean): Method =>
  (t, list, args) => {
    const value = sought(t, method, args);
    return search(t, list, (item) => binary(t, '===', item, value), { skipsHoles: true, backwards });
  };

function reduce(t: Tracer, list: List, indices: number[], [callback, initial]: Value[]): Value {
  const total = indices.reduce((before: Value, index) => {
    const combine: Visitor = (item) =>
      t.paths.branch(
        initial !== undefined || !list.mayHaveHoles ? before !== ABSENT : exists(t, before),
        () => t.call(callback, [before, item, index, list]),
        () => item,
      );
    return visit(t, list, index, combine, before);
  }, initial ?? ABSENT);
  return total === ABSENT ? t.fail('This array is empty, so give reduce a value to start from.') : total;
}

/** Each plain array among the values gives way to its entries. */
function flattened(t: Tracer, values: Value[]): Value[] {
  const isPlain = (item: Value): boolean =>
    is(item, 'choice') ? isPlain(item.yes) : is(item, 'array') && !item.typed;
  return values.flatMap((item) =>
    !isPlain(item) ? [item] : is(item, 'array') ? slotsOf(t, item) : itemsOf(t, item),
  );
}

function flat(t: Tracer, list: List): List {
  const isKept = (item: Value) => toConstant(t, exists(t, item), 'Whether an entry is a hole');
  return newList(t, flattened(t, slotsOf(t, list)).filter(isKept));
}

function bounds(t: Tracer, args: Value[]): (number | undefined)[] {
  return args.map((arg) => (is(arg, 'undefined') ? undefined : toConstant(t, arg, 'An index in an array')));
}

function replaceItems(t: Tracer, list: List, items: Value[]): List {
  items.forEach((item, index) => setItem(t, list, index, item));
  return list;
}

/** The order of a typed array: by value, with -0 before 0 and NaN last. */
function isNumericallyAfter({ terms }: Tracer, a: Operand, b: Operand): Operand {
  const isNumber = (x: Operand) => terms.apply('eq', x, x);
  const isLaterZero = terms.apply('lt', terms.apply('div', 1, b), terms.apply('div', 1, a));
  const isAfter = terms.select(terms.apply('eq', a, b), isLaterZero, terms.apply('lt', b, a));
  return terms.select(isNumber(a), isAfter, isNumber(b));
}

/** An insertion sort that always makes every comparison. It is stable, and puts undefined and then holes last. */
function sorted(t: Tracer, list: List, items: Value[], [compare]: Value[]): Value[] {
  if (!compare && !list.typed)
    t.fail('Without a comparison, sort orders numbers as text. Write sort((a, b) => a - b).');
  const rank = (item: Value) => (item === ABSENT ? 2 : is(item, 'undefined') && !item.mistake ? 1 : 0);
  const isAfter = (a: Value, b: Value): Operand => {
    if (rank(a) + rank(b) > 0) return rank(a) > rank(b);
    if (!compare) return isNumericallyAfter(t, a as Operand, b as Operand);
    return toBool(t, binary(t, '>', t.call(compare, [a, b]), 0));
  };
  for (let end = 1; end < items.length; end++) {
    for (let index = end; index > 0; index--) {
      const [a, b] = [items[index - 1], items[index]];
      const swaps = isAfter(a, b);
      [items[index - 1], items[index]] = [t.paths.choose(swaps, b, a), t.paths.choose(swaps, a, b)];
    }
  }
  return items;
}

export function iteratorOf(t: Tracer, list: Value): Value {
  const items = itemsOf(t, list);
  const position = t.paths.bind(0);
  const next = builtin(() => {
    const index = toConstant(t, t.paths.read(position), "A loop's progress");
    t.paths.write(position, index + 1);
    return newStruct(t, Object.entries({ done: index >= items.length, value: items[index] ?? UNDEFINED }));
  });
  return newStruct(t, [['next', next]]);
}

function mapped(t: Tracer, list: List, args: Value[]): Value[] {
  return indicesOf(t, list).map((index) => visit(t, list, index, calling(t, list, args), ABSENT));
}

export const arrayMethods = new Map<string, Method>(
  Object.entries<Method>({
    map: (t, list, args) => newList(t, mapped(t, list, args), list.typed),
    forEach: (t, list, args) => (mapped(t, list, args), UNDEFINED),
    flatMap: (t, list, args) => flat(t, newList(t, mapped(t, list, args))),
    reduce: (t, list, args) => reduce(t, list, indicesOf(t, list), args),
    reduceRight: (t, list, args) => reduce(t, list, indicesOf(t, list).reverse(), args),
    filter(t, list, args) {
      const kept = indicesOf(t, list).flatMap((index) => {
        const item = t.paths.read(list.items[index]);
        const passes = toBool(t, visit(t, list, index, calling(t, list, args), false));
        return toConstant(t, passes, "A filter's test") ? [item] : [];
      });
      return newList(t, kept, list.typed);
    },
    some: (t, list, args) => binary(t, '>=', finding({ skipsHoles: true })(t, list, args), 0),
    every(t, list, args) {
      const fails: Visitor = (item, index) => t.terms.not(toBool(t, calling(t, list, args)(item, index)));
      return binary(t, '<', search(t, list, fails, { skipsHoles: true }), 0);
    },
    find: finding({ givesEntry: true }),
    findIndex: finding({}),
    findLast: finding({ givesEntry: true, backwards: true }),
    findLastIndex: finding({ backwards: true }),
    indexOf: indexing('indexOf', false),
    lastIndexOf: indexing('lastIndexOf', true),
    includes(t, list, args) {
      const value = sought(t, 'includes', args);
      const matches: Visitor = (item) => {
        if (Number.isNaN(item)) return binary(t, '!==', value, value);
        if (Number.isNaN(value)) return binary(t, '!==', item, item);
        const bothVary = [item, value].every((one) => is(one, 'term') && !one.isBool);
        return bothVary
          ? t.terms.apply('same', item as Operand, value as Operand)
          : binary(t, '===', item, value);
      };
      return binary(t, '>=', search(t, list, matches, {}), 0);
    },
    at: (t, list, args) => itemsOf(t, list).at(bounds(t, args)[0] ?? 0) ?? UNDEFINED,
    slice: (t, list, args) => newList(t, slotsOf(t, list).slice(...bounds(t, args)), list.typed),
    concat: (t, list, args) => newList(t, flattened(t, [list, ...args])),
    flat(t, list, args) {
      if (args.length > 0) t.fail('In an operator flat takes no depth. Call it once for each level.');
      return flat(t, list);
    },
    keys: (t, list) => newList(t, indicesOf(t, list)),
    entries: (t, list) =>
      newList(
        t,
        itemsOf(t, list).map((item, index) => newList(t, [index, item])),
      ),
    toSorted: (t, list, args) => newList(t, sorted(t, list, itemsOf(t, list), args), list.typed),
    sort: (t, list, args) => replaceItems(t, list, sorted(t, list, slotsOf(t, list), args)),
    toReversed: (t, list) => newList(t, itemsOf(t, list).reverse(), list.typed),
    reverse: (t, list) => replaceItems(t, list, slotsOf(t, list).reverse()),
    fill: (t, list, [value = UNDEFINED, ...range]) =>
      replaceItems(t, list, slotsOf(t, list).fill(value, ...bounds(t, range))),
    push(t, list, args) {
      checkWritable(t, list);
      for (const arg of args) setItem(t, list, lengthOf(t, list), arg);
      return lengthOf(t, list);
    },
  }),
);
