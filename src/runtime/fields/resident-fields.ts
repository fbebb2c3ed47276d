import type { Program } from '../../stencil/program.js';
import { product } from '../../volume/box.js';
import { type FieldArray, isFloat } from '../../volume/field-type.js';
import { markAbsent, type Volume } from '../../volume/volume.js';
import { SnapshotClock } from '../resilience/recovery/snapshots.js';
import type { SavedState, Supervisor } from '../resilience/recovery/supervisor.js';
import { isOnMpi } from '../setup.js';
import type { WorkerGroup } from '../workers/group.js';
import {
  fieldsChangedFrom,
  storedBytes,
  type StoredField,
  storedFieldNumber,
  storedFields,
} from './catalogue.js';
import { readFieldFile, replaceFieldFile } from './files.js';
import { allocatedFields, download, downloadsInPlace, readField, upload, writeField } from './host-copy.js';

/** The journal of a small volume may still take this much. */
const JOURNAL_BYTES = 2 ** 25;

export interface NonFiniteCount {
  readonly name: string;
  readonly nonFinite: number;
  readonly cells: number;
}

export function stateOfVolumes(volumes: readonly Volume[]): SavedState {
  return { step: volumes[0].step, load: (group) => upload(group, volumes) };
}

/** The caller's view of the fields while the workers own them. A field's number is its index in `all`. */
export class ResidentFields {
  readonly all: readonly StoredField[];
  /** Counts the changes made from outside, so that what was computed from the fields can be seen to be old. */
  version = 0;
  /** The fields that the volumes lack the latest of. */
  private changed: Set<StoredField>;
  private readonly snapshots: SnapshotClock;

  /** `step` is the count of completed steps. The volume's own follows when its fields do. */
  constructor(
    private readonly program: Program,
    private readonly volumes: readonly Volume[],
    private readonly supervisor: Supervisor,
    public step: number,
    changed: readonly StoredField[],
  ) {
    this.all = storedFields(program);
    this.changed = new Set(changed);
    this.snapshots = new SnapshotClock(storedBytes(changed));
  }

  get areOnMpi(): boolean {
    return isOnMpi(this.supervisor.group.setup);
  }

  /** Of a field of the outermost volume. */
  numberOf(name: string): number {
    return storedFieldNumber(this.program, name);
  }

  read(field: number): Promise<FieldArray> {
    return this.supervisor.attempt((group) => readField(group, this.all[field]));
  }

  /** `data` must not change afterwards, since a recovery may write it again. */
  async write(number: number, data: FieldArray): Promise<void> {
    const field = this.all[number];
    await this.snapshotIfDue();
    await this.supervisor.attempt(async (group) => {
      await writeField(group, field, data);
      this.supervisor.note({ kind: 'write', field, data });
      this.noteWritten(field);
    });
  }

  /** Has each rank read its part of a .npy file of the field's shape. A recovery would not repeat it, so it is for MPI. */
  load(field: number, path: string): Promise<void> {
    this.noteWritten(this.all[field]);
    return this.supervisor.attempt((group) => readFieldFile(group, field, path));
  }

  /** Writes a field to a .npy file, without holding the whole of it. */
  save(field: number, path: string): Promise<void> {
    return this.supervisor.attempt((group) => replaceFieldFile(group, field, path));
  }

  /** An entry for each float field of the outermost volume. Each worker counts its own cells. */
  countNonFinite(): Promise<NonFiniteCount[]> {
    const floats = this.all.filter(({ grid, type }) => grid === 0 && isFloat(type));
    return this.supervisor.attempt(async (group) => {
      const counts = await group.countNonFinite(floats);
      return floats.map(({ name, shape }, index) => ({
        name,
        nonFinite: counts[index],
        cells: product(shape),
      }));
    });
  }

  /** Has `save` copy the tiles' state to a safe place, and goes back to that if a device is lost. */
  keep(save: (group: WorkerGroup) => Promise<SavedState>): Promise<void> {
    return this.supervisor.attempt(async (group) => {
      this.supervisor.keep(await save(group));
      this.snapshots.restart();
    });
  }

  /** Brings the volumes up to date. On MPI it allocates only small fields, and marks as absent the others that it would have to. */
  sync(): Promise<void> {
    const { program, volumes, supervisor } = this;
    return this.keep(async (group) => {
      const allocated = allocatedFields(program, volumes);
      const isHeld = (field: StoredField) => !this.areOnMpi || field.isSmall || allocated.includes(field);
      const held = [...this.changed].filter(isHeld);
      supervisor.volumeIsTorn ||= downloadsInPlace(group, held);
      await download(group, volumes, held);
      supervisor.volumeIsTorn = false;
      for (const field of this.changed)
        if (!held.includes(field)) markAbsent(volumes[field.grid], field.name);
      volumes[0].step = this.step;
      this.changed = new Set(fieldsChangedFrom(program, 1));
      return stateOfVolumes(volumes);
    });
  }

  /** Threads seldom end but with the process, so on them only an inner `until`, which may throw in mid-step, calls for one. */
  async snapshotIfDue(): Promise<void> {
    const { group, journal } = this.supervisor;
    const mayFail =
      group.setup.devices.some(({ capabilities }) => capabilities.mayBeLost) ||
      this.program.solver?.loops.some(({ until }) => until);
    const isDue = mayFail && !this.areOnMpi && this.snapshots.isDue;
    if (isDue || journal.bytes > Math.max(JOURNAL_BYTES, storedBytes(this.all)))
      await this.snapshots.time(() => this.sync());
  }

  noteSteps(steps: number, seconds: number): void {
    this.step += steps;
    this.snapshots.noteWork(seconds);
  }

  private noteWritten(field: StoredField): void {
    this.changed.add(field);
    this.version++;
  }
}
