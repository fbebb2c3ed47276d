/** Checks what `source` and `receiver` are given. */
import { HaloclineError } from '../system/errors.js';
import { formatShape, show } from '../system/format.js';
import { isFloat } from '../volume/field-type.js';
import { isSmall } from '../volume/fields.js';
import { fieldNumber } from '../volume/volume.js';
import { type Description, partsNamed, type Signal, type Space } from './description.js';

/** The number of a field, or of a component named as in `'v[1]'`. */
function partCalled(space: Space, given: string, owner: string): number {
  const field = space.fields.findIndex(
    ({ name, component }) => given === (component === undefined ? name : `${name}[${component}]`),
  );
  if (field >= 0) return field;
  const name = typeof given === 'string' ? given.replace(/\[\d+\]$/, '') : given;
  const parts = partsNamed(space, name);
  if (space.fields[parts[0]]?.component === undefined) fieldNumber(space.volume, given);
  throw new HaloclineError(
    `${owner} needs one component of ${show(name)}. Name it as ${show(`${name}[0]`)} to ${show(`${name}[${parts.length - 1}]`)}.`,
  );
}

/** One position or a list of them, as a checked list of copies. */
function checkPositions(given: unknown, { shape, fields }: Space, field: number, owner: string): number[][] {
  const { axes, boundary } = fields[field];
  const isList =
    Array.isArray(given) && typeof given[0] !== 'number' && (axes.length > 0 || given.length > 0);
  const list: unknown[] = isList ? given : [given];
  if (list.length === 0) throw new HaloclineError(`${owner} has no positions. Give at least one.`);
  return Array.from(list, (position) => {
    if (
      !Array.isArray(position) ||
      position.length !== axes.length ||
      ![...position].every(Number.isFinite)
    ) {
      const each = isSmall(fields[field]) ? 'each axis that the field has' : 'each axis';
      throw new HaloclineError(
        `${owner} has the position ${show(position)}. Give a number for ${each}, such as ${show(axes.map((axis) => shape[axis] >> 1))}.`,
      );
    }
    return shape.map((size, axis) => {
      const coordinate = (position[axes.indexOf(axis)] ?? 0) as number;
      if (boundary[axis].low === 'periodic' || (coordinate >= 0 && coordinate <= size - 1)) return coordinate;
      throw new HaloclineError(
        `${owner} has the position ${show(position)}, outside the ${formatShape(shape)} volume. On axis ${axis} use 0 to ${size - 1}.`,
      );
    });
  });
}

function checkSignal(signal: unknown): Signal {
  if (typeof signal === 'function') return signal as Signal;
  const amounts =
    Array.isArray(signal) || ArrayBuffer.isView(signal) ? Array.from(signal as number[]) : undefined;
  if (amounts?.every(Number.isFinite)) return Float64Array.from(amounts);
  throw new HaloclineError(
    `A source's signal is ${show(signal)}. Give an array of finite amounts, one for each step, or a function (step, source) => amount.`,
  );
}

export function sourceOf(
  space: Space,
  name: string,
  positions: unknown,
  signal: unknown,
): Description['sources'][number] {
  const owner = `The source on ${show(name)}`;
  const field = partCalled(space, name, owner);
  const { type } = space.fields[field];
  if (!isFloat(type))
    throw new HaloclineError(
      `${owner} needs an f32 or f64 field, but this is ${type}. Change its type, or test at.index in a stage.`,
    );
  if (isSmall(space.fields[field])) {
    throw new HaloclineError(
      `${owner} needs a field with every axis, since it adds to cells. To drive this one, write it in a stage, from at.step and a table in constants.`,
    );
  }
  return { field, positions: checkPositions(positions, space, field, owner), signal: checkSignal(signal) };
}

export function receiverOf(
  space: Space,
  name: string,
  fieldName: string,
  positions: unknown,
): Description['receivers'][number] {
  const owner = `Receiver ${show(name)}`;
  const field = partCalled(space, fieldName, owner);
  return { name, field, positions: checkPositions(positions, space, field, owner) };
}
