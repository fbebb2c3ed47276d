/** Checks what `reduceInto`, `repeat` and `resample` are given. */
import { HaloclineError } from '../../system/errors.js';
import { choices, formatShape, show } from '../../system/format.js';
import { describeAxes, isSmall, partsOf } from '../../volume/fields.js';
import { fieldInfo, fieldInfos, fieldNumber, ownerOf } from '../../volume/volume.js';
import {
  type Description,
  DESCRIPTION,
  hasDescription,
  type Repeat,
  repeatsIn,
  type Resample,
  type Resampling,
  type Stage,
} from '../description.js';
import { limits } from '../limits.js';
import { scalesOf } from '../lower/resample.js';
import { operatorOf } from '../operator.js';
import { reducers, type ReductionOp } from '../program.js';
import { reductionsNamedBy } from '../trace/until.js';

export function checkReductionOp(op: unknown, title: string): ReductionOp {
  if (Object.hasOwn(reducers, op as string)) return op as ReductionOp;
  throw new HaloclineError(`${title} has the operation ${show(op)}. Use ${choices(Object.keys(reducers))}.`);
}

export function reduceIntoStage(
  outer: Description,
  title: string,
  into: string,
  op: unknown,
  fn: unknown,
): Stage {
  const field = fieldInfo(outer.volume, into);
  if (!isSmall(field)) {
    throw new HaloclineError(
      `${title} reduces into ${show(into)}, which has every axis, so there is nothing to reduce over. ` +
        `Declare it as { type: '${field.type}', axes: [] } for a scalar, or with the axes that it should keep.`,
    );
  }
  return {
    kind: 'reduceInto',
    op: checkReductionOp(op, title),
    ...operatorOf(fn, { kind: 'reduceInto', into }, title, outer),
  };
}

function nestingOf({ inits, stages }: Description): number {
  return [...inits, ...stages].reduce(
    (most, stage) => Math.max(most, stage.kind === 'repeat' ? 1 + nestingOf(stage.inner) : 0),
    0,
  );
}

function stagesIn(description: Description): number {
  const all = [description, ...repeatsIn(description).map(({ inner }) => inner)];
  return all.reduce((sum, { inits, stages }) => sum + inits.length + stages.length, 0);
}

export function repeatStage(outer: Description, title: string, given: unknown, options: unknown): Repeat {
  const refuse = (message: string): never => {
    throw new HaloclineError(`${title} ${message}`);
  };
  if (!hasDescription(given))
    return refuse(
      `repeats ${show(given)}, which is not a stencil. Make one with stencil(volume).apply(...).`,
    );
  const inner = given[DESCRIPTION];
  if (typeof options !== 'object' || options === null)
    refuse(`has the options ${show(options)}. Give an object, such as { steps: 10 }.`);
  const { steps, every = 1, until, ...unknown } = options as Repeat;
  for (const key of Object.keys(unknown))
    refuse(`has the unknown option ${show(key)}. repeat takes 'steps', 'every' and 'until'.`);
  if (until !== undefined && typeof until !== 'function')
    refuse(
      `has until: ${show(until)}. Give a function of the inner stencil's reductions, such as ({ left }) => left < 1e-6.`,
    );
  const reductions = inner.reductions.map(({ name }) => name);
  for (const name of until ? reductionsNamedBy(until).filter((name) => !reductions.includes(name)) : []) {
    refuse(
      `has an until that reads ${show(name)}, which is not a reduction of the stencil that it repeats. ` +
        `${reductions.length > 0 ? `Use ${choices(reductions)}, or add` : 'Add'} it there with reduce.`,
    );
  }
  if (!(Number.isSafeInteger(steps) && steps >= 0) && !(steps === Infinity && until))
    refuse(`has steps: ${show(steps)}. Give a whole number, 0 or more (or Infinity, with until).`);
  if (!(Number.isSafeInteger(every) && every >= 1))
    refuse(`has every: ${show(every)}. Give a whole number of steps, 1 or more.`);
  if (inner.sources.length + inner.receivers.length > 0) {
    refuse(
      'repeats a stencil that has sources or receivers. Their signals and records go by the steps of a run, so put them on the outermost stencil. ' +
        'In an inner one, add to a field in a stage that tests at.index.',
    );
  }
  if (nestingOf(inner) >= limits.nesting)
    refuse(
      `nests repeat more than ${limits.nesting} deep, which is the limit. Use fewer levels, or put loops one after another.`,
    );
  if (stagesIn(outer) + stagesIn(inner) >= limits.stages) {
    refuse(
      `brings the stencil to more than ${limits.stages} stages, counting those of each repeat, which is the limit. ` +
        'In place of repeating one stencil several times, repeat it once with more steps.',
    );
  }
  return { kind: 'repeat', inner, steps, every, until };
}

function resampledField(array: unknown, title: string, role: string) {
  const owner = ownerOf(array);
  if (!owner) {
    throw new HaloclineError(
      `${title} resamples ${role} ${typeof array === 'object' && array !== null ? 'an array that is not a whole field' : show(array)}. ` +
        "Give volumes' own fields, as in resample(coarse.fields.b, fine.fields.r, 'mean').",
    );
  }
  const { volume, name } = owner;
  const infos = fieldInfos(volume);
  return {
    space: { volume, name, shape: volume.shape, fields: partsOf(infos) },
    info: infos[fieldNumber(volume, name)],
  };
}

const RESAMPLINGS: readonly Resampling[] = ['mean', 'linear', 'nearest'];

export function resampleStage(
  title: string,
  givenTo: unknown,
  givenFrom: unknown,
  how: Resampling,
): Resample {
  const [to, from] = [resampledField(givenTo, title, 'to'), resampledField(givenFrom, title, 'from')];
  const sized = ({ info, space }: typeof to) =>
    `${show(info.name)} (${formatShape(info.axes.map((axis) => space.shape[axis])) || 'a scalar'})`;
  const refuse = (reason: string): never => {
    throw new HaloclineError(`${title} cannot resample ${sized(from)} to ${sized(to)}. ${reason}`);
  };
  if (!RESAMPLINGS.includes(how)) refuse(`Its third argument is ${show(how)}. Use ${choices(RESAMPLINGS)}.`);
  if (to.info.axes.length > 0 && to.space.shape.length !== from.space.shape.length)
    refuse('Their volumes must have the same number of axes.');
  if (`${to.info.axes}` !== `${from.info.axes}`)
    refuse(`They must have the same axes, but are ${describeAxes(from.info)} and ${describeAxes(to.info)}.`);
  if (to.info.components !== from.info.components)
    refuse(
      `They must have the same number of components, but have ${from.info.components ?? 'none'} and ${to.info.components ?? 'none'}.`,
    );

  const stage = { kind: 'resample', title, to: to.space, from: from.space, how } as const;
  const scales = scalesOf(stage);
  const axis = scales.indexOf(undefined);
  if (axis >= 0) {
    const larger = Math.max(to.space.shape[axis], from.space.shape[axis]);
    refuse(
      `On axis ${axis} the smaller must be as long as the larger, or half as long, rounded up: ${larger} or ${Math.ceil(larger / 2)}.`,
    );
  }
  const [goesDown, goesUp] = [scales.includes(2), scales.includes(0.5)];
  if (goesDown && goesUp) refuse('One axis grows while another shrinks. Go through a volume in between.');
  if (goesDown && how !== 'mean') refuse(`${show(how)} goes up to a finer volume. To go down, use 'mean'.`);
  if (goesUp && how === 'mean')
    refuse("'mean' goes down to a coarser volume. To go up, use 'linear' or 'nearest'.");
  return stage;
}
