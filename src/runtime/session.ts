import ndarray, { type NdArray } from 'ndarray';
import { isWhole } from '../plan/check.js';
import type { CompletePlan, Plan } from '../plan/plan.js';
import { prepareFile } from '../io/file.js';
import type { FieldNames, ParamNames, ReceiverNames, ReductionNames, Stencil } from '../stencil/stencil.js';
import { HaloclineError } from '../system/errors.js';
import { formatShape, show } from '../system/format.js';
import { boxOf, product } from '../volume/box.js';
import { arrayTypes, type FieldArray, type FieldType } from '../volume/field-type.js';
import { copyBox, denseGrid } from '../volume/grid.js';
import { fieldInfos, fieldNumber } from '../volume/volume.js';
import { copyCells, copyVolume, revivedRecords } from './transport/broadcast.js';
import { isArrayOf } from './host-copy.js';
import { checkOptions, refuseOption } from './options.js';
import { converse } from './transport/ranks.js';
import { isOnMpi } from './setup.js';
import { Stepper } from './stepper.js';

export interface StartOptions {
  readonly plan?: Plan;
  /** Spreads the data over the ranks of an MPI job. Every rank makes every call, and rank 0's arguments count. */
  readonly mpi?: boolean;
  /** Told of trouble that the session survives. The default is `process.emitWarning`. */
  readonly onWarning?: (message: string) => void;
}

/** A stencil whose data stays on the devices. Calls take effect in the order made. */
export interface Session<S extends Stencil = Stencil> {
  /** The complete plan in use. */
  readonly plan: CompletePlan;
  /** This process's rank with `mpi`, and otherwise 0. */
  readonly rank: number;
  step(steps?: number): Promise<void>;
  /** The reductions as of now. */
  values(): Promise<Record<ReductionNames<S>, number>>;
  setParams(params: Partial<Record<ParamNames<S>, number>>): Promise<void>;
  /** A copy of a field as of now. */
  read<Name extends FieldNames<S>>(field: Name): Promise<S['volume']['fields'][Name]>;
  /** Replaces a field with an ndarray of the volume's shape, or with all its cells in row-major order. */
  write(field: FieldNames<S>, data: ArrayLike<number> | NdArray<FieldArray | number[]>): Promise<void>;
  /** Replaces a field with a file's cells. On MPI each rank reads only its own part of a .npy file. */
  load(field: FieldNames<S>, path: string): Promise<void>;
  /** Writes a field as of now to a .npy file. No process holds the whole of it. */
  save(field: FieldNames<S>, path: string): Promise<void>;
  /** What each receiver has recorded so far, as [steps, positions]. */
  records(): Promise<Record<ReceiverNames<S>, NdArray<Float64Array>>>;
  /** Brings the volume up to date and frees the devices. */
  close(): Promise<void>;
}

/** A dense copy, so that the caller may change its data while the call waits its turn. */
function copyOfCells(
  given: Parameters<Session['write']>[1],
  type: FieldType,
  shape: readonly number[],
): FieldArray {
  const box = boxOf(shape);
  const isView = typeof given === 'object' && given !== null && 'stride' in given;
  if (
    isView ? `${given.shape}` !== `${shape}` : typeof given !== 'object' || given?.length !== product(shape)
  ) {
    const found = isView
      ? `an ndarray of ${formatShape(given.shape)}`
      : given?.length === undefined
        ? show(given)
        : `${given.length} values`;
    throw new HaloclineError(
      `write needs the volume's ${formatShape(shape)} cells, ${product(shape)} in all, but got ${found}.`,
    );
  }
  if (!isView) return new arrayTypes[type](given);
  const data = new arrayTypes[type](product(shape));
  const cells = isArrayOf(type, given.data) ? given.data : new arrayTypes[type](given.data);
  copyBox({ data: cells, origin: given.offset, strides: given.stride }, denseGrid(data, box), box);
  return data;
}

/** On MPI each rank reads its own part of a .npy file. Other formats can only be read whole. */
async function loadField(stepper: Stepper, field: number, path: string): Promise<void> {
  const { shape, slots } = stepper.program;
  const { isNpyOfShape, load } = await import('../io/load.js');
  if (isOnMpi(stepper.group.setup) && isNpyOfShape(path, shape)) return stepper.load(field, path);
  const data = new arrayTypes[slots[field]](product(shape));
  await load({ data, shape }, path);
  await stepper.write(field, data);
}

async function saveField(stepper: Stepper, field: number, path: string): Promise<void> {
  if (typeof path !== 'string' || !/\.npy$/i.test(path))
    throw new HaloclineError(
      `A session saves only .npy files, but the path is ${show(path)}. For other formats, use save(await session.read(field), path).`,
    );
  prepareFile(path);
  await stepper.save(field, path);
}

/** Puts a stencil's data on the devices, to be stepped, read and changed there until `close()`. */
export async function start<S extends Stencil>(stencil: S, options: StartOptions = {}): Promise<Session<S>> {
  const ranks = await converse(options?.mpi);
  checkOptions('start', options, ['plan', 'mpi', 'onWarning']);
  if (options.onWarning !== undefined && typeof options.onWarning !== 'function')
    refuseOption('start', 'onWarning', options.onWarning, 'a function');
  // Only rank 0 has one.
  let stepper: Stepper;
  const firstPlan = await ranks.lead(
    'start',
    async () => (stepper = await Stepper.open(stencil, options)).plan,
  );
  const { volume } = stencil;
  const typeOf = (field: number): FieldType => fieldInfos(volume)[field].type;
  let last: Promise<unknown> = Promise.resolve();
  let closing: Promise<void> | undefined;
  const inTurn = <T>(work: () => Promise<T>): Promise<T> => {
    if (closing)
      return Promise.reject(new HaloclineError('This session is closed. Call start() for another.'));
    const result = last.then(work);
    last = result.catch(() => undefined);
    return result;
  };
  const led = <T>(name: keyof Session, work: () => T | Promise<T>): Promise<T> =>
    inTurn(() => ranks.lead(name, work));
  const session: Session = {
    get plan() {
      return structuredClone(stepper?.plan ?? firstPlan);
    },
    rank: ranks.rank,
    step: (steps = 1) =>
      led('step', async () => {
        if (!isWhole(steps, 0))
          throw new HaloclineError(`step needs a whole number of steps, 0 or more, but got ${show(steps)}.`);
        for (let left = steps; left > 0;) left -= await stepper.advance(left, false);
      }),
    values: () => led('values', () => stepper.values()),
    setParams: ({ ...params }) => led('setParams', () => stepper.setParams(params)),
    read: (name) =>
      inTurn(async () => {
        const field = fieldNumber(volume, name);
        let cells: FieldArray | undefined;
        await ranks.lead('read', async () => void (cells = await stepper.read(field)));
        await copyCells(ranks, (cells ??= new arrayTypes[typeOf(field)](product(volume.shape))));
        return ndarray(cells, [...volume.shape]);
      }),
    async write(name, data) {
      const field = fieldNumber(volume, name);
      const cells = copyOfCells(data, typeOf(field), volume.shape);
      return led('write', () => stepper.write(field, cells));
    },
    load: (name, path) => led('load', () => loadField(stepper, fieldNumber(volume, name), path)),
    save: (name, path) => led('save', () => saveField(stepper, fieldNumber(volume, name), path)),
    records: () => led('records', () => stepper.records()).then(revivedRecords),
    close: () =>
      (closing ??= inTurn(async () => {
        await ranks.lead('close', () => stepper.close());
        await copyVolume(ranks, volume);
      })),
  };
  return session as Session<S>;
}
