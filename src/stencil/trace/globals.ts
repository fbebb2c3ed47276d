/** The free variables that an operator may use. */
import { choices } from '../../system/format.js';
import { mathOperations, type Operand } from '../terms.js';
import { assignEntries, checkLength, constantEntriesOf, itemsOf, newList, newStruct } from './collections.js';
import { getMember, ITERATOR } from './members.js';
import { toBool, toConstant, toNumber, toText } from './operators.js';
import type { Tracer } from './tracer.js';
import { ABSENT, builtin, givenStruct, is, type Struct, UNDEFINED, type Value } from './values.js';

function namespace(name: string, members: Record<string, Value>): Struct {
  return givenStruct(Object.entries(members), (key) =>
    key === 'random'
      ? 'Math.random would make the answer depend on the plan. Hash at.index and at.step with Math.imul, or fill a field beforehand.'
      : `Operators cannot use ${name}.${key}. Use ${choices(Object.keys(members))}.`,
  );
}

/** The numbers among a built-in's properties, such as `Math.PI`. */
function numbersOf(owner: object): Record<string, number> {
  const names = Object.getOwnPropertyNames(owner).filter(
    (name) => name === 'NaN' || name === name.toUpperCase(),
  );
  return Object.fromEntries(names.map((name) => [name, (owner as Record<string, number>)[name]]));
}

function math(t: Tracer): Struct {
  const functions = mathOperations.map((op) => {
    const call = (values: Value[]): Value => {
      const isVariadic = op === 'min' || op === 'max' || op === 'hypot';
      const count = isVariadic ? values.length : Math[op].length;
      if (values.length < count)
        t.fail(`Math.${op} takes ${count} arguments, but has ${values.length} here.`);
      const args = values.slice(0, count).map((value) => toNumber(t, value));
      if ((op !== 'min' && op !== 'max') || count === 0) return t.terms.apply(op, ...args);
      return args.reduce((a, b) => t.terms.apply(op, a, b));
    };
    return [op, builtin(call)];
  });
  return namespace('Math', { ...numbersOf(Math), ...Object.fromEntries(functions) });
}

function isNumber(value: Value): value is Operand {
  return typeof value === 'number' || (is(value, 'term') && !value.isBool);
}

function numberGlobals(t: Tracer): Record<string, Value> {
  const { terms } = t;
  const isNaN = (x: Operand) => terms.not(terms.apply('eq', x, x));
  const isFinite = (x: Operand) => terms.apply('lt', terms.apply('abs', x), Infinity);
  const isInteger = (x: Operand) => terms.both(isFinite(x), terms.apply('eq', terms.apply('floor', x), x));
  const loose = (test: typeof isNaN) => builtin(([x = NaN]) => test(toNumber(t, x)));
  const strict = (test: typeof isNaN) =>
    builtin(([x = UNDEFINED]) => t.across(x, (one) => isNumber(one) && test(one)));
  const members = { isNaN: strict(isNaN), isFinite: strict(isFinite), isInteger: strict(isInteger) };
  return {
    NaN,
    Infinity,
    isNaN: loose(isNaN),
    isFinite: loose(isFinite),
    Number: builtin(([x = 0]) => toNumber(t, x), namespace('Number', { ...numbersOf(Number), ...members })),
    Boolean: builtin(([x = false]) => toBool(t, x)),
  };
}

function collectionGlobals(t: Tracer): Record<string, Value> {
  const sized = (length: Value) =>
    Array<Value>(checkLength(t, toConstant(t, length, "An array's length"))).fill(ABSENT);
  const arrayLike = (source: Struct) =>
    sized(getMember(t, source, 'length')).map((_, index) =>
      source.entries.has(`${index}`) ? getMember(t, source, index) : UNDEFINED,
    );
  const from = builtin(([source = UNDEFINED, callback = UNDEFINED, self]) => {
    const items = is(source, 'object') ? arrayLike(source) : itemsOf(t, source);
    return newList(
      t,
      is(callback, 'undefined') ? items : items.map((item, index) => t.call(callback, [item, index], self)),
    );
  });
  const listing = (pick: (entry: [string, Value]) => Value) =>
    builtin(([source = UNDEFINED]) => newList(t, constantEntriesOf(t, source).map(pick)));
  const fromEntries = builtin(([pairs = UNDEFINED]) =>
    newStruct(
      t,
      itemsOf(t, pairs).map((pair) => [toText(t, getMember(t, pair, 0)), getMember(t, pair, 1)]),
    ),
  );
  return {
    Array: builtin(
      (args) => newList(t, args.length === 1 && isNumber(args[0]) ? sized(args[0]) : args),
      namespace('Array', {
        from,
        isArray: builtin(([x = UNDEFINED]) => t.across(x, (one) => is(one, 'array') && !one.typed)),
      }),
    ),
    Object: namespace('Object', {
      assign: builtin(([target = UNDEFINED, ...sources]) => assignEntries(t, target, sources)),
      keys: listing(([key]) => key),
      values: listing(([, value]) => value),
      entries: listing((entry) => newList(t, entry)),
      fromEntries,
    }),
    Symbol: namespace('Symbol', { iterator: ITERATOR }),
  };
}

export function globalsFor(t: Tracer): Map<string, Value> {
  return new Map(
    Object.entries({ undefined: UNDEFINED, Math: math(t), ...numberGlobals(t), ...collectionGlobals(t) }),
  );
}
