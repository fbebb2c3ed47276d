import { HaloclineError } from '../system/errors.js';
import { show } from '../system/format.js';
import { partsOf } from '../volume/fields.js';
import { fieldInfos, type Volume } from '../volume/volume.js';
import { copyConstants } from './constants.js';
import {
  type Apply,
  DESCRIPTION,
  type Description,
  hasDescription,
  type Resampling,
  type Stage,
} from './description.js';
import { operatorOf } from './operator.js';
import { receiverOf, sourceOf } from './positions.js';
import { checkReductionOp, reduceIntoStage, repeatStage, resampleStage } from './solver/stages.js';
import type { Stencil, StencilBuilder, StencilOptions } from './types.js';

export type {
  At,
  Field,
  FieldNames,
  ParamNames,
  ReceiverNames,
  ReductionNames,
  Stencil,
  RepeatOptions,
  StencilBuilder,
  StencilOptions,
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

function build(description: Description): Stencil {
  const { volume, params, inits, stages, reductions, sources, receivers } = description;
  const extend = (more: Partial<Description>) => build({ ...description, ...more });
  const then = (stage: Stage) => extend({ stages: [...stages, stage] });
  const applying = (fn: unknown, title: string): Apply => ({
    kind: 'apply',
    ...operatorOf(fn, { kind: 'stage' }, title, description),
  });
  const title = `Stage ${stages.length + 1}`;
  const made = {
    volume,
    params,
    reductions: Object.freeze(reductions.map(({ name }) => name)),
    receivers: Object.freeze(receivers.map(({ name }) => name)),
    apply: (fn: unknown) => then(applying(fn, title)),
    reduceInto: (field: string, op: unknown, fn: unknown) =>
      then(reduceIntoStage(description, title, field, op, fn)),
    repeat: (inner: unknown, options: unknown) => then(repeatStage(description, title, inner, options)),
    resample: (to: unknown, from: unknown, how: Resampling) => then(resampleStage(title, to, from, how)),
    init(given: unknown) {
      const title = `Init stage ${inits.length + 1}`;
      const stage = hasDescription(given)
        ? repeatStage(description, title, given, { steps: 1 })
        : applying(given, title);
      return extend({ inits: [...inits, stage] });
    },
    reduce(name: string, givenOp: unknown, fn: unknown) {
      checkName(name, 'reduction', reductions);
      const title = `Reduction ${show(name)}`;
      const op = checkReductionOp(givenOp, title);
      return extend({
        reductions: [...reductions, { ...operatorOf(fn, { kind: 'reduce' }, title, description), name, op }],
      });
    },
    source: (field: string, positions: unknown, signal: unknown) =>
      extend({ sources: [...sources, sourceOf(description, field, positions, signal)] }),
    receiver(name: string, field: string, positions: unknown) {
      checkName(name, 'receiver', receivers);
      return extend({ receivers: [...receivers, receiverOf(description, name, field, positions)] });
    },
  };
  return Object.freeze(Object.defineProperty(made, DESCRIPTION, { value: description }));
}

function checkObject(value: unknown, name: string, example: string): Record<string, unknown> {
  if (typeof value === 'object' && value !== null && !Array.isArray(value))
    return value as Record<string, unknown>;
  throw new HaloclineError(`${name} must be an object, such as ${example}, but is ${show(value)}.`);
}

/**
 * Starts describing a computation on a volume. Add its stages with the methods of the result, and give it to `run`.
 * @example
 * const heat = stencil(plate, { params: { dt: 0.2 } }).apply(({ u }, { dt }) => ({
 *   u: u(0, 0) + dt * (u(-1, 0) + u(1, 0) + u(0, -1) + u(0, 1) - 4 * u(0, 0)),
 * }));
 */
export function stencil<
  V extends Volume,
  Params extends string = never,
  const Constants extends object = object,
>(volume: V, options: StencilOptions<Params, Constants> = {}): StencilBuilder<V, Params, Constants> {
  const fields = partsOf(fieldInfos(volume));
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
  const setting = {
    volume,
    shape: volume.shape,
    fields,
    params: Object.freeze(params as Stencil['params']),
    constants,
  };
  const made = build({ ...setting, inits: [], stages: [], reductions: [], sources: [], receivers: [] });
  return made as unknown as StencilBuilder<V, Params, Constants>;
}
