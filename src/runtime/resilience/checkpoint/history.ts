/** What a run's steps depend on besides its stencil and params: the cells that it began with, and its sources' signals. */
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { chunksOf, type ReadableCells } from '../../../io/cells.js';
import { openNpy } from '../../../io/npy.js';
import { compile, volumesOf } from '../../../stencil/compile.js';
import { injectedAmounts } from '../../../stencil/points.js';
import type { Stencil } from '../../../stencil/stencil.js';
import { show } from '../../../system/format.js';
import { bytesOf } from '../../../volume/field-type.js';
import { isAllocated } from '../../../volume/volume.js';
import { fieldsChangedFrom, storedFields } from '../../fields/catalogue.js';
import type { Manifest } from './manifest.js';

const AMOUNTS_AT_ONCE = 2 ** 20;

/** The SHA-256 of the cells' bytes, or nothing if they are all zero. */
async function checksumOfCells(cells: ReadableCells): Promise<string | undefined> {
  const hash = createHash('sha256');
  let zeros: Buffer | undefined;
  let isZero = true;
  for (const chunk of chunksOf(cells)) {
    hash.update(chunk);
    isZero &&= (zeros ??= Buffer.alloc(chunk.length)).subarray(0, chunk.length).equals(chunk);
    // Signals and the lock's heartbeat need the event loop.
    await setImmediate();
  }
  return isZero ? undefined : hash.digest('hex');
}

/** A running checksum of what sources add. */
class SignalChecksum {
  private readonly hash = createHash('sha256');
  private readonly isDouble: boolean;

  constructor(
    private readonly stencil: Stencil,
    readonly from: number,
  ) {
    const { injected, fields } = compile(stencil);
    this.isDouble = injected.some(({ field }) => fields[field].type === 'f64');
  }

  /** Amounts count as the device rounds them, since the last bit of `Math.pow` differs between versions of Node. */
  add(amounts: Float64Array): void {
    this.hash.update(bytesOf(this.isDouble ? amounts : Float32Array.from(amounts)));
  }

  /** Adds the amounts of steps that an earlier run did. */
  async catchUp(to: number): Promise<void> {
    const stride = Math.ceil(AMOUNTS_AT_ONCE / compile(this.stencil).injected.length);
    for (let step = this.from; step < to; step += stride) {
      this.add(injectedAmounts(this.stencil, step, Math.min(stride, to - step)));
      await setImmediate();
    }
  }

  get sha256(): string {
    return this.hash.copy().digest('hex');
  }
}

export class History {
  private signals: SignalChecksum | undefined;

  private constructor(
    private readonly stencil: Stencil,
    private start: Manifest['start'],
  ) {
    if (compile(stencil).injected.length > 0) this.signals = new SignalChecksum(stencil, stencil.volume.step);
  }

  /** The history of a run that is about to begin. `inputs` are the .npy files that stand in for some fields. */
  static async of(
    stencil: Stencil,
    { fields }: Pick<Manifest, 'fields'>,
    inputs: Readonly<Record<string, string>> = {},
  ): Promise<History> {
    const start: [string, string][] = [];
    for (const { name, type, file, volume: grid = 0 } of fields) {
      const volume = volumesOf(stencil)[grid];
      const held = isAllocated(volume, name) ? volume.fields[name] : undefined;
      const cells = grid === 0 && Object.hasOwn(inputs, name) ? openNpy(inputs[name], type) : held;
      const checksum = cells && (await checksumOfCells(cells));
      if (checksum) start.push([file, checksum]);
    }
    return new History(stencil, Object.fromEntries(start));
  }

  /** Its part of a manifest. */
  get entries(): Pick<Manifest, 'start' | 'signals'> {
    const { start, signals } = this;
    return { start, signals: signals && { from: signals.from, sha256: signals.sha256 } };
  }

  addAmounts(amounts: Float64Array): void {
    this.signals?.add(amounts);
  }

  /** Takes over the history of the checkpoint in `folder`, or says how this run's steps would have differed from its. */
  async continueFrom(
    saved: Manifest,
    folder: string,
    warn: (message: string) => void,
  ): Promise<string | undefined> {
    const field = await this.changedField(saved, folder);
    if (field !== undefined)
      return `its run began with other cells in the field ${show(field)}. Start from the same cells, leave the field as zeros to take the checkpoint's`;
    this.start = saved.start;
    if (!this.signals) return undefined;
    this.signals = new SignalChecksum(this.stencil, saved.signals?.from ?? saved.step);
    await this.signals.catchUp(saved.step);
    if (!saved.signals)
      warn(
        `The checkpoint ${folder} has no record of its sources' signals, so they are taken to be unchanged.`,
      );
    else if (saved.signals.sha256 !== this.signals.sha256)
      return `a source's signal over the steps up to ${saved.step} has changed. Run what it was saved from`;
    return undefined;
  }

  /** A field of zeros was not filled, and one that holds the checkpoint's own cells says nothing against it. */
  private async changedField(saved: Manifest, folder: string): Promise<string | undefined> {
    const program = compile(this.stencil);
    const changing = fieldsChangedFrom(program, 0);
    const isComparable = saved.start !== undefined && saved.firstStep === this.stencil.volume.step;
    for (const [index, { name, type, file }] of saved.fields.entries()) {
      const checksum = this.start?.[file];
      if (checksum === undefined || checksum === saved.start?.[file]) continue;
      if (!isComparable && changing.includes(storedFields(program)[index])) continue;
      if (checksum !== (await checksumOfCells(openNpy(join(folder, file), type)))) return name;
    }
    return undefined;
  }
}
