import { HaloclineError } from '../system/errors.js';
import { choices, formatShape, show } from '../system/format.js';
import { product } from '../volume/box.js';
import { schedules, transferOrders } from '../halo/strategy.js';
import type { Plan } from './plan.js';

export const MAX_HALO_DEPTH = 1024;
export const MAX_TILES = 16_384;
const MAX_THREADS = 1024;
const MAX_DEVICES = 4096;

export function refusePlan(key: string, value: unknown, wanted: string): never {
  throw new HaloclineError(`plan.${key} is ${show(value)}, but must be ${wanted}.`);
}

export function isWhole(value: unknown, least: number, most = Infinity): value is number {
  return Number.isInteger(value) && (value as number) >= least && (value as number) <= most;
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function isListOf(
  value: unknown,
  test: (item: unknown, index: number) => boolean,
  length?: number,
): value is unknown[] {
  return Array.isArray(value) && (length ?? value.length) === value.length && Array.from(value).every(test);
}

const oneOrEach = (value: unknown, test: (item: unknown) => boolean): boolean =>
  test(value) || isListOf(value, test);

const kernelKeys = ['block', 'blockSteps', 'workgroup', 'march', 'columns', 'sharedSteps', 'padded'];

/** For each key, whether a value will do, and what would. */
function rules(
  shape: readonly number[],
): Record<keyof Plan, [test: (value: unknown) => boolean, wanted: string]> {
  const addsUp = (sizes: unknown, axis: number): boolean =>
    isListOf(sizes, (size) => isWhole(size, 1)) &&
    (sizes as number[]).reduce((sum, size) => sum + size, 0) === shape[axis];
  return {
    devices: [
      (value) =>
        typeof value === 'string' ||
        (isListOf(value, (name) => typeof name === 'string') && isWhole(value.length, 1, MAX_DEVICES)),
      `a list of 1 to ${MAX_DEVICES} device names, such as ['cpu'] or ['gpu:0', 'gpu:1']`,
    ],
    ranks: [
      (value) => isListOf(value, (rank) => isWhole(rank, 0)),
      'a list with an MPI rank for each device',
    ],
    tiles: [
      (value) =>
        isListOf(value, (count, axis) => isWhole(count, 1, shape[axis]), shape.length) &&
        product(value as number[]) <= MAX_TILES,
      `a whole number for each of the ${shape.length} axes, from 1 up to the volume's size (${formatShape(shape)}), making at most ${MAX_TILES} tiles`,
    ],
    tileSizes: [
      (value) =>
        isListOf(value, addsUp, shape.length) &&
        product((value as number[][]).map(({ length }) => length)) <= MAX_TILES,
      `a list for each axis of positive whole numbers that add up to the volume's size (${formatShape(shape)}), making at most ${MAX_TILES} tiles`,
    ],
    placement: [
      (value) => isListOf(value, (device) => isWhole(device, 0)),
      "a list with a device's number for each tile",
    ],
    haloDepth: [
      (value) => value === 'online' || isWhole(value, 1, MAX_HALO_DEPTH),
      `a whole number from 1 to ${MAX_HALO_DEPTH}, or 'online'`,
    ],
    schedule: [(value) => schedules.some((name) => name === value), choices(schedules)],
    transfers: [(value) => transferOrders.some((name) => name === value), choices(transferOrders)],
    threads: [
      (value) => oneOrEach(value, (count) => isWhole(count, 1, MAX_THREADS)),
      `a whole number from 1 to ${MAX_THREADS}, or a list with one for each device`,
    ],
    kernels: [
      (value) =>
        oneOrEach(
          value,
          (kernel) => isRecord(kernel) && Object.keys(kernel).every((key) => kernelKeys.includes(key)),
        ),
      `an object with the keys ${choices(kernelKeys)}, or a list with one for each device`,
    ],
    memory: [
      (value) => oneOrEach(value, (bytes) => bytes === null || isWhole(bytes, 1)),
      'a positive number of bytes or null, or a list with one for each device',
    ],
    balance: [(value) => typeof value === 'boolean', 'true or false'],
  };
}

/** Checks each key of a plan on its own, and drops those that are undefined. */
export function checkPlan(plan: unknown, shape: readonly number[]): Plan {
  if (!isRecord(plan))
    throw new HaloclineError(`A plan is an object such as { devices: ['cpu'] }, but this is ${show(plan)}.`);
  const known = rules(shape);
  const entries = Object.entries(plan).filter(([, value]) => value !== undefined);
  for (const [key, value] of entries) {
    if (!Object.hasOwn(known, key))
      throw new HaloclineError(
        `The plan has the unknown key ${show(key)}. Use ${choices(Object.keys(known))}.`,
      );
    const [test, wanted] = known[key as keyof Plan];
    if (!test(value)) refusePlan(key, value, wanted);
  }
  return Object.fromEntries(entries);
}
