import ndarray, { type NdArray } from 'ndarray';
import { holdOnDevices } from '../io/resident.js';
import { isWhole } from '../plan/check.js';
import type { CompletePlan, Plan } from '../plan/plan.js';
import { compile, volumesOf } from '../stencil/compile.js';
import type { FieldNames, ParamNames, ReceiverNames, ReductionNames, Stencil } from '../stencil/stencil.js';
import { HaloclineError } from '../system/errors.js';
import { show } from '../system/format.js';
import { SerialQueue } from '../system/promises.js';
import { product } from '../volume/box.js';
import { arrayTypes, type FieldArray } from '../volume/field-type.js';
import { checkOptions, refuseOption } from './arguments/options.js';
import { copyOfCells, type GivenCells, loadByName, saveByName } from './fields/by-name.js';
import { storedFieldNumber, storedFields } from './fields/catalogue.js';
import type { LoopReport } from './programs/inner-loops.js';
import { Stepper } from './stepper.js';
import { copyCells, copyVolume, revivedRecords } from './transport/broadcast.js';
import { communicatorFor } from './transport/ranks.js';

/** The options of `start`. */
export interface StartOptions {
  /** How to spread the work over devices. The default is the plan that `tune` stored, or else one chosen for you. */
  readonly plan?: Plan;
  /** Spreads the data over the ranks of an MPI job. Every rank makes every call, and rank 0's arguments count. The default is false. */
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
  /** Does some steps. The default is 1. */
  step(steps?: number): Promise<void>;
  /** The reductions as of now. */
  values(): Promise<Record<ReductionNames<S>, number>>;
  /** Changes some params from the next step on, without recompiling. */
  setParams(params: Partial<Record<ParamNames<S>, number>>): Promise<void>;
  /** A copy of a field as of now. */
  read<Name extends FieldNames<S>>(field: Name): Promise<S['volume']['fields'][Name]>;
  /** Replaces a field with an ndarray of its shape, or with all its cells in row-major order. A scalar takes a number. */
  write(field: FieldNames<S>, data: GivenCells): Promise<void>;
  /** Replaces a field with a file's cells. On MPI each rank reads only its own part of a .npy file. */
  load(field: FieldNames<S>, path: string): Promise<void>;
  /** Writes a field as of now to a .npy file. No process holds the whole of it. */
  save(field: FieldNames<S>, path: string): Promise<void>;
  /** What each receiver has recorded so far, as [steps, positions]. */
  records(): Promise<Record<ReceiverNames<S>, NdArray<Float64Array>>>;
  /** What each `repeat` has done so far. */
  loops(): Promise<LoopReport[]>;
  /** Brings the volume up to date and frees the devices. */
  close(): Promise<void>;
}

function refuseToGather(): Promise<never> {
  const message =
    "This volume's fields are spread over MPI ranks, and its own arrays are out of date. Call session.save(field, path), or close() first.";
  return Promise.reject(new HaloclineError(message));
}

/** The call would wait for the step, which waits for `until`. */
function checkNotInsideUntil(stepper: Stepper | undefined): void {
  if (stepper?.loops.isInsideUntil)
    throw new HaloclineError(
      "An inner loop's until is called in the middle of a step, so it cannot use the session. Give the inner stencil a reduction for what it needs.",
    );
}

/** Puts a stencil's data on the devices, to be stepped, read and changed there until `close()`. */
export async function start<S extends Stencil>(stencil: S, options: StartOptions = {}): Promise<Session<S>> {
  const ranks = await communicatorFor(options?.mpi);
  checkOptions('start', options, ['plan', 'mpi', 'onWarning']);
  if (options.onWarning !== undefined && typeof options.onWarning !== 'function')
    refuseOption('start', 'onWarning', options.onWarning, 'a function');

  const queue = new SerialQueue();
  let closing: Promise<void> | undefined;
  const inTurn = async <T>(work: () => Promise<T>): Promise<T> => {
    checkNotInsideUntil(stepper);
    if (closing) throw new HaloclineError('This session is closed. Call start() for another.');
    return queue.add(work);
  };
  const onRoot = <T>(name: keyof Session, work: () => T | Promise<T>): Promise<T> =>
    inTurn(() => ranks.onRoot(name, work));

  // Only rank 0 has one.
  let stepper: Stepper;
  const beforeSave = options.mpi ? refuseToGather : () => closing ?? inTurn(() => stepper.fields.sync());
  const firstPlan = await ranks.onRoot(
    'start',
    async () => (stepper = await Stepper.open(stencil, { ...options, beforeSave })).plan,
  );
  const [program, volumes] = [compile(stencil), volumesOf(stencil)];
  const holds = ranks.rank > 0 ? volumes.map((volume) => holdOnDevices(volume, refuseToGather)) : [];

  const session: Session = {
    get plan() {
      return structuredClone(stepper?.plan ?? firstPlan);
    },
    rank: ranks.rank,
    step: (steps = 1) =>
      onRoot('step', async () => {
        if (!isWhole(steps, 0))
          throw new HaloclineError(`step needs a whole number of steps, 0 or more, but got ${show(steps)}.`);
        for (let left = steps; left > 0;) left -= await stepper.advance(left, false);
      }),
    values: () => onRoot('values', () => stepper.values()),
    setParams(given) {
      const params = { ...given };
      return onRoot('setParams', () => stepper.setParams(params));
    },
    read: (name) =>
      inTurn(async () => {
        const field = storedFieldNumber(program, name);
        const { type, shape } = storedFields(program)[field];
        let cells: FieldArray | undefined;
        await ranks.onRoot('read', async () => void (cells = await stepper.fields.read(field)));
        await copyCells(ranks, (cells ??= new arrayTypes[type](product(shape))));
        return ndarray(cells, [...shape]);
      }),
    async write(name, data) {
      const field = storedFieldNumber(program, name);
      const cells = copyOfCells(storedFields(program)[field], data);
      return onRoot('write', () => stepper.fields.write(field, cells));
    },
    load: (name, path) => onRoot('load', () => loadByName(stepper.fields, name, path)),
    save: (name, path) => onRoot('save', () => saveByName(stepper.fields, name, path)),
    records: () => onRoot('records', () => stepper.records()).then(revivedRecords),
    loops: () => onRoot('loops', () => structuredClone(stepper.loops.reports)),
    async close() {
      checkNotInsideUntil(stepper);
      return (closing ??= inTurn(async () => {
        for (const end of holds) end();
        await ranks.onRoot('close', () => stepper.close());
        for (const volume of volumes) await copyVolume(ranks, volume);
      }));
    },
  };
  return session as Session<S>;
}
