import { isDeepStrictEqual } from 'node:util';
import { HaloclineError } from '../system/errors.js';
import { choices, show } from '../system/format.js';
import { isFloat } from '../volume/field-type.js';
import { fieldInfos, fieldNumber, type Volume } from '../volume/volume.js';
import { copyConstants } from './constants.js';
import { DESCRIPTION, type Description, hasDescription, type Operator } from './description.js';
import { limits } from './limits.js';
import { lowerOperator } from './lower/operator.js';
import { checkPositions, checkSignal } from './points.js';
import { reducers, type ReductionOp } from './program.js';
import { TOO_MANY_OPERATIONS } from './terms.js';
import { traceOperator } from './trace/operator.js';
import type { Stencil, StencilBuilder } from './types.js';

export type {
  At,
  Field,
  FieldNames,
  ParamNames,
  ReceiverNames,
  ReductionNames,
  Stencil,
  StencilBuilder,
} from './types.js';

export function isStencil(value: unknown): value is Stencil {
  return hasDescription(value);
}

function checkName(name: unknown, kind: string, taken: readonly { name: string }[]): void {
  if (typeof name !== 'string' || name === '' || name === '__proto__') {
    throw new HaloclineError(
      `A ${kind}'s first argument is its name, such as 'peak', but this is ${show(name)}.`,
    );
  }
  if (taken.some((other) => other.name === name)) {
    throw new HaloclineError(`There is already a ${kind} named ${show(name)}. Give this one another name.`);
  }
}

function build(volume: Volume, params: Stencil['params'], description: Description): Stencil {
  const { shape, fields, inits, stages, reductions, sources, receivers } = description;
  const extend = (more: Partial<Description>) => build(volume, params, { ...description, ...more });
  const trace = (fn: unknown, role: 'stage' | 'reduction', title: string): Operator => {
    try {
      const make = (converts: boolean): Operator => {
        const traced = traceOperator(fn, role, title, description, converts);
        return {
          ...traced,
          fn,
          kernel: lowerOperator(traced, description, role === 'stage' ? -1 : reductions.length),
        };
      };
      const exact = make(true);
      if (!exact.usesConversions) return exact;
      // Conversions that change no node are no part of a stencil's identity.
      try {
        const plain = make(false);
        return isDeepStrictEqual(plain.kernel, exact.kernel) ? plain : exact;
      } catch {
        return exact;
      }
    } catch (error) {
      if (error !== TOO_MANY_OPERATIONS) throw error;
      throw new HaloclineError(
        `${title} needs more than ${limits.operations} operations for each cell. Shorten its loops or its reach, or split it into several stages.`,
      );
    }
  };
  const made = {
    volume,
    params,
    reductions: Object.freeze(reductions.map(({ name }) => name)),
    receivers: Object.freeze(receivers.map(({ name }) => name)),
    apply: (fn: unknown) => extend({ stages: [...stages, trace(fn, 'stage', `Stage ${stages.length + 1}`)] }),
    init: (fn: unknown) =>
      extend({ inits: [...inits, trace(fn, 'stage', `Init stage ${inits.length + 1}`)] }),
    reduce(name: string, op: ReductionOp, fn: unknown) {
      checkName(name, 'reduction', reductions);
      const title = `Reduction ${show(name)}`;
      if (!Object.hasOwn(reducers, op)) {
        throw new HaloclineError(
          `${title} has the operation ${show(op)}. Use ${choices(Object.keys(reducers))}.`,
        );
      }
      return extend({ reductions: [...reductions, { ...trace(fn, 'reduction', title), name, op }] });
    },
    source(fieldName: string, given: unknown, signal: unknown) {
      const field = fieldNumber(volume, fieldName);
      const owner = `The source on ${show(fieldName)}`;
      if (!isFloat(fields[field].type)) {
        throw new HaloclineError(
          `${owner} needs an f32 or f64 field, but this is ${fields[field].type}. Change its type, or test at.index in a stage.`,
        );
      }
      const positions = checkPositions(given, fields[field], shape, owner);
      return extend({ sources: [...sources, { field, positions, signal: checkSignal(signal) }] });
    },
    receiver(name: string, fieldName: string, given: unknown) {
      checkName(name, 'receiver', receivers);
      const field = fieldNumber(volume, fieldName);
      const positions = checkPositions(given, fields[field], shape, `Receiver ${show(name)}`);
      return extend({ receivers: [...receivers, { name, field, positions }] });
    },
  };
  return Object.freeze(Object.defineProperty(made, DESCRIPTION, { value: description }));
}

function checkObject(value: unknown, name: string, example: string): Record<string, unknown> {
  if (typeof value === 'object' && value !== null && !Array.isArray(value))
    return value as Record<string, unknown>;
  throw new HaloclineError(`${name} must be an object, such as ${example}, but is ${show(value)}.`);
}

/** Starts describing a computation on a volume. `params` can change between steps, and `constants` are compiled in. */
export function stencil<
  V extends Volume,
  Params extends string = never,
  const Constants extends object = object,
>(
  volume: V,
  options: { readonly params?: Readonly<Record<Params, number>>; readonly constants?: Constants } = {},
): StencilBuilder<V, Params, Constants> {
  const fields = fieldInfos(volume);
  const {
    params: givenParams = {},
    constants: givenConstants = {},
    ...unknown
  } = checkObject(options, "stencil's second argument", '{ params, constants }');
  for (const key of Object.keys(unknown)) {
    throw new HaloclineError(
      `stencil has the unknown option ${show(key)}. Put it inside 'params' or 'constants'.`,
    );
  }
  const params = { ...checkObject(givenParams, 'params', '{ dt: 0.1 }') };
  const constants = copyConstants(checkObject(givenConstants, 'constants', '{ weights: [1, 2, 1] }'));
  for (const [name, value] of Object.entries(params)) {
    if (typeof value !== 'number' || Number.isNaN(value)) {
      throw new HaloclineError(
        `The param ${show(name)} is ${show(value)}, but params are numbers. Put anything else in constants.`,
      );
    }
    if (Object.hasOwn(constants.values, name)) {
      throw new HaloclineError(`${show(name)} is both a param and a constant. Keep one of them.`);
    }
  }
  const setting = { shape: volume.shape, fields, params: Object.keys(params), constants };
  const empty = { inits: [], stages: [], reductions: [], sources: [], receivers: [] };
  return build(volume, Object.freeze(params as Stencil['params']), {
    ...setting,
    ...empty,
  }) as unknown as StencilBuilder<V, Params, Constants>;
}
