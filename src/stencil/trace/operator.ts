/** Traces a stage or a reduction: gives it its three arguments, and makes sense of what it returns. */
import { HaloclineError, messageOf } from '../../system/errors.js';
import { choices, show } from '../../system/format.js';
import { partsNamed, type Read, type Setting, type Traced } from '../description.js';
import { limits } from '../limits.js';
import type { Operand } from '../terms.js';
import { entriesOf, lengthOf } from './collections.js';
import { ConstantValues } from './constants.js';
import { Interpreter } from './interpreter.js';
import { toConstant, toNumber } from './operators.js';
import { parseFunction, type Site } from './source.js';
import type { Conversions, Tracer } from './tracer.js';
import {
  ABSENT,
  alternativesOf,
  builtin,
  describe,
  givenList,
  givenStruct,
  is,
  Scope,
  type Struct,
  UNDEFINED,
  type Value,
} from './values.js';

/** A stage returns fields, and a reduction a value, which `reduceInto` puts in the field `into`. */
export type Role =
  { readonly kind: 'stage' | 'reduce' } | { readonly kind: 'reduceInto'; readonly into: string };

/** An offset on every axis of the volume, from one for each of `axes`. */
function offsetOf(
  t: Tracer,
  name: string,
  args: Value[],
  axes: readonly number[],
  shape: readonly number[],
): number[] {
  if (args.length !== axes.length) {
    const example = `${name}(${axes.map(() => 0).join(', ')})`;
    if (axes.length === 0) t.fail(`${name} is a scalar, so it takes no offsets. Write ${example}.`);
    const each =
      axes.length < shape.length ? `one for each of its axes [${axes.join(', ')}]` : 'one for each axis';
    t.fail(
      `${name} takes ${axes.length} offset${axes.length > 1 ? 's' : ''}, ${each}, but has ${args.length} here. Write ${example} for the cell itself.`,
    );
  }
  return shape.map((_, axis) => {
    const offset = toConstant(t, args[axes.indexOf(axis)] ?? 0, 'An offset');
    if (Number.isInteger(offset) && Math.abs(offset) <= limits.offset) return offset + 0;
    return t.fail(
      `An offset must be a whole number from -${limits.offset} to ${limits.offset}, but this is ${offset}.`,
    );
  });
}

function fieldNames({ fields }: Setting): string[] {
  return [...new Set(fields.map(({ name }) => name))];
}

function unknownField(name: string, setting: Setting): string {
  return `Unknown field ${show(name)}. Use ${choices(fieldNames(setting))}, or add it to the volume.`;
}

function argumentsFor(
  t: Tracer,
  setting: Setting,
  given: Struct,
  step: Operand,
  reads: Map<Operand, Read>,
): Value[] {
  const { shape, fields, params } = setting;
  const reader = (field: number): Value =>
    builtin((args) => {
      const { name, component, axes } = fields[field];
      const offset = offsetOf(t, component === undefined ? name : `${name}[${component}]`, args, axes, shape);
      const read = t.terms.leaf('read', field, ...offset);
      reads.set(read, {
        field,
        offset,
        guard: t.terms.either(reads.get(read)?.guard ?? false, t.paths.current!.guard),
      });
      return read;
    });
  const readers = fieldNames(setting).map((name): [string, Value] => {
    const parts = partsNamed(setting, name);
    return [name, fields[parts[0]].component === undefined ? reader(parts[0]) : givenList(parts.map(reader))];
  });
  const values = [
    ...Object.keys(params).map((name, index) => [name, t.terms.leaf('param', index)] as const),
    ...entriesOf(t, given),
  ];
  const known = values.length > 0 ? `Use ${choices(values.map(([name]) => name))}, or add` : 'Add';
  const unknownValue = (name: string) =>
    `Unknown param or constant ${show(name)}. ${known} it in stencil(volume, { params, constants }).`;
  const at = {
    index: givenList(shape.map((_, axis) => t.terms.leaf('index', axis))),
    shape: givenList(shape),
    step,
    inside: builtin((args) =>
      t.terms.leaf('inside', ...offsetOf(t, 'at.inside', args, [...shape.keys()], shape)),
    ),
  };
  return [
    givenStruct(readers, (name) => unknownField(name, setting)),
    { ...givenStruct(values, unknownValue), unlisted: given.unlisted },
    givenStruct(Object.entries(at), (name) => `There is no at.${name}. Use ${choices(Object.keys(at))}.`),
  ];
}

/** The value for each part of a field. Where `given` is absent, the field keeps its own. */
function resultsFor(t: Tracer, name: string, given: Value, setting: Setting): Traced['results'] {
  const parts = partsNamed(setting, name);
  if (parts.length === 0) t.fail(unknownField(name, setting));
  const partOf = (one: Value, index: number): Value => {
    if (setting.fields[parts[0]].component === undefined) return one;
    if (is(one, 'array') && lengthOf(t, one) === parts.length) return t.member(one, index);
    const found = is(one, 'array') ? `has ${lengthOf(t, one)}` : `is ${describe(one)}`;
    return t.reject(
      one,
      `${show(name)} has ${parts.length} components, so its value is an array of ${parts.length} numbers, but this ${found}.`,
    );
  };
  return parts.map((field, index) => {
    const old = t.terms.leaf('read', field, ...setting.shape.map(() => 0));
    return {
      field,
      value: toNumber(
        t,
        t.across(given, (one) => (one === ABSENT ? old : partOf(one, index))),
      ),
    };
  });
}

function stageResults(t: Tracer, returned: Value, setting: Setting): Traced['results'] {
  const sites = new Map<string, Site | undefined>();
  for (const one of alternativesOf(returned)) {
    if (is(one, 'object')) for (const [name, entry] of one.entries) sites.set(name, t.origins.get(entry));
    else if (one !== UNDEFINED || one === returned) {
      t.reject(
        one,
        `A stage returns the fields that it writes, as in => ({ ${setting.fields[0].name}: ... }), but this returns ${describe(one)}.`,
      );
    }
  }
  const results = entriesOf(t, returned).flatMap(([name, entry]) => {
    t.site = sites.get(name) ?? t.site;
    return resultsFor(t, name, entry, setting);
  });
  return results.sort((a, b) => a.field! - b.field!);
}

function resultsOf(t: Tracer, role: Role, returned: Value, setting: Setting): Traced['results'] {
  if (role.kind === 'reduceInto') return resultsFor(t, role.into, returned, setting);
  return role.kind === 'stage' ? stageResults(t, returned, setting) : [{ value: toNumber(t, returned) }];
}

/** `conversions` says whether to convert values as they enter typed arrays, and is told if that changed any. */
export function traceOperator(
  fn: unknown,
  role: Role,
  title: string,
  setting: Setting,
  conversions: Conversions,
): Traced {
  if (typeof fn !== 'function') {
    throw new HaloclineError(`${title} must be a function of (fields, values, at), but is ${show(fn)}.`);
  }
  const start = parseFunction(fn, title);
  const [{ name, component, axes }] = setting.fields;
  const exampleRead = `${name}${component === undefined ? '' : '[0]'}(${axes.map(() => 0).join(', ')})`;
  const t = new Interpreter(title, exampleRead, start, conversions);
  const reads = new Map<Operand, Read>();
  try {
    const constants = new ConstantValues(t, setting.constants, Object.keys(setting.params));
    const args = argumentsFor(
      t,
      setting,
      constants.all(),
      t.terms.leaf(role.kind === 'reduce' ? 'stepsDone' : 'step'),
      reads,
    );
    const results = resultsOf(
      t,
      role,
      t.call(t.closure(start.node, new Scope(undefined, constants.outsideOf(fn))), args),
      setting,
    );
    return { title, isReduction: role.kind !== 'stage', reads: [...reads.values()], results };
  } catch (error) {
    if (!messageOf(error).startsWith('Maximum call stack')) throw error;
    return t.fail('This is nested too deeply to compile. Write it with a loop or with local variables.');
  }
}
