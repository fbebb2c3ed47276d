/** Traces a stage or a reduction: gives it its three arguments, and makes sense of what it returns. */
import { HaloclineError, messageOf } from '../../system/errors.js';
import { choices, show } from '../../system/format.js';
import type { FieldInfo } from '../../volume/volume.js';
import type { Constants } from '../constants.js';
import { limits } from '../limits.js';
import type { Operand } from '../terms.js';
import { entriesOf } from './collections.js';
import { ConstantValues } from './constants.js';
import { Interpreter } from './interpreter.js';
import { toConstant, toNumber } from './operators.js';
import { parseFunction } from './source.js';
import type { Tracer } from './tracer.js';
import {
  ABSENT,
  builtin,
  describe,
  givenList,
  givenStruct,
  is,
  Scope,
  UNDEFINED,
  type Value,
} from './values.js';

/** All that an operator can see. */
export interface Setting {
  readonly shape: readonly number[];
  readonly fields: readonly FieldInfo[];
  readonly params: readonly string[];
  readonly constants: Constants;
}

export interface Read {
  readonly field: number;
  readonly offset: readonly number[];
  /** The cells at which the function makes this read. */
  readonly guard: Operand;
}

export interface Traced {
  readonly title: string;
  /** Every read, whether or not its value is used. */
  readonly reads: readonly Read[];
  /** A stage's new values in the order of their fields, or a reduction's one value, which has no field. */
  readonly results: readonly { readonly field?: number; readonly value: Operand }[];
  /** Whether it puts a value in a typed array that may not hold it exactly. */
  readonly usesConversions?: boolean;
}

function offsetOf(t: Tracer, name: string, args: Value[], axes: number): number[] {
  if (args.length !== axes) {
    const example = `${name}(${Array(axes).fill(0).join(', ')})`;
    t.fail(
      `${name} takes ${axes} offset${axes > 1 ? 's' : ''}, one for each axis, but has ${args.length} here. Write ${example} for the cell itself.`,
    );
  }
  return args.map((arg) => {
    const offset = toConstant(t, arg, 'An offset');
    if (Number.isInteger(offset) && Math.abs(offset) <= limits.offset) return offset + 0;
    return t.fail(
      `An offset must be a whole number from -${limits.offset} to ${limits.offset}, but this is ${offset}.`,
    );
  });
}

function unknownField(name: string, { fields }: Setting): string {
  return `Unknown field ${show(name)}. Use ${choices(fields.map((field) => field.name))}, or add it to the volume.`;
}

function argumentsFor(t: Tracer, setting: Setting, step: Operand, reads: Map<Operand, Read>): Value[] {
  const { shape, fields, params, constants } = setting;
  const readers = fields.map(({ name }, field): [string, Value] => [
    name,
    builtin((args) => {
      const offset = offsetOf(t, name, args, shape.length);
      const read = t.terms.leaf('read', field, ...offset);
      reads.set(read, {
        field,
        offset,
        guard: t.terms.either(reads.get(read)?.guard ?? false, t.paths.current!.guard),
      });
      return read;
    }),
  ]);
  const given = new ConstantValues(t, constants).all();
  const values = [
    ...params.map((name, index) => [name, t.terms.leaf('param', index)] as const),
    ...entriesOf(t, given),
  ];
  const known = values.length > 0 ? `Use ${choices(values.map(([name]) => name))}, or add` : 'Add';
  const unknownValue = (name: string) =>
    `Unknown param or constant ${show(name)}. ${known} it in stencil(volume, { params, constants }).`;
  const at = {
    index: givenList(shape.map((_, axis) => t.terms.leaf('index', axis))),
    shape: givenList(shape),
    step,
    inside: builtin((args) => t.terms.leaf('inside', ...offsetOf(t, 'at.inside', args, shape.length))),
  };
  return [
    givenStruct(readers, (name) => unknownField(name, setting)),
    { ...givenStruct(values, unknownValue), unlisted: given.unlisted },
    givenStruct(Object.entries(at), (name) => `There is no at.${name}. Use ${choices(Object.keys(at))}.`),
  ];
}

function stageResults(t: Tracer, returned: Value, setting: Setting): Traced['results'] {
  const names = setting.fields.map(({ name }) => name);
  const sites = new Map<string, typeof t.site | undefined>();
  t.across(returned, (one) => {
    if (is(one, 'object')) for (const [name, entry] of one.entries) sites.set(name, t.origins.get(entry));
    else if (one !== UNDEFINED || one === returned) {
      t.reject(
        one,
        `A stage returns the fields that it writes, as in => ({ ${names[0]}: ... }), but this returns ${describe(one)}.`,
      );
    }
    return true;
  });
  const results = entriesOf(t, returned).map(([name, entry]) => {
    const field = names.indexOf(name);
    t.site = sites.get(name) ?? t.site;
    if (field < 0) t.fail(unknownField(name, setting));
    const old = t.terms.leaf('read', field, ...setting.shape.map(() => 0));
    return {
      field,
      value: toNumber(
        t,
        t.across(entry, (one) => (one === ABSENT ? old : one)),
      ),
    };
  });
  return results.sort((a, b) => a.field - b.field);
}

export function traceOperator(
  fn: unknown,
  role: 'stage' | 'reduction',
  title: string,
  setting: Setting,
  converts = true,
): Traced {
  if (typeof fn !== 'function') {
    throw new HaloclineError(`${title} must be a function of (fields, values, at), but is ${show(fn)}.`);
  }
  const start = parseFunction(fn, title);
  const exampleRead = `${setting.fields[0].name}(${setting.shape.map(() => 0).join(', ')})`;
  const t = new Interpreter(title, exampleRead, start);
  t.conversions.enabled = converts;
  const reads = new Map<Operand, Read>();
  try {
    const args = argumentsFor(t, setting, t.terms.leaf(role === 'stage' ? 'step' : 'stepsDone'), reads);
    const returned = t.call(t.closure(start.node, new Scope()), args);
    const results =
      role === 'stage' ? stageResults(t, returned, setting) : [{ value: toNumber(t, returned) }];
    return { title, reads: [...reads.values()], results, usesConversions: t.conversions.used };
  } catch (error) {
    if (!messageOf(error).startsWith('Maximum call stack')) throw error;
    return t.fail('This is nested too deeply to compile. Write it with a loop or with local variables.');
  }
}
