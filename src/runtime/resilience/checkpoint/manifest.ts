/** The manifest of a checkpoint. Every release reads every earlier format; docs/long-runs.md describes this one. */
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { withInputFile, writeAtomically } from '../../../io/file.js';
import { HaloclineError } from '../../../system/errors.js';
import { show } from '../../../system/format.js';
import type { FieldType } from '../../../volume/field-type.js';

export const FORMAT_VERSION = 1;
export const MANIFEST = 'manifest.json';
const MAX_MANIFEST_BYTES = 2 ** 26;

/** JSON has no infinity, NaN or -0, so those are text. */
export type Spelled = number | string;

export interface Manifest {
  readonly formatVersion: number;
  readonly step: number;
  /** The step at which the records begin. */
  readonly firstStep: number;
  /** The stencil's identity. */
  readonly stencil: string;
  readonly shape: readonly number[];
  readonly params: Readonly<Record<string, Spelled>>;
  /** The reductions at `step`. */
  readonly values: Readonly<Record<string, Spelled>>;
  /** A solver's further volumes are numbered from 1. */
  readonly fields: readonly {
    readonly name: string;
    readonly type: FieldType;
    readonly file: string;
    readonly volume?: number;
  }[];
  readonly receivers: readonly { readonly name: string; readonly file: string }[];
  /** A checksum of the cells that the run began with, for each field's file, if they were not all zeros. */
  readonly start?: Readonly<Record<string, string>>;
  /** A checksum of what sources added, over the steps from `from` on. */
  readonly signals?: { readonly from: number; readonly sha256: string };
  /** If a field is blowing up, the step of the last checkpoint from before that. */
  readonly lastFinite?: number;
  /** For each file, its checksums. */
  readonly sha256: Readonly<Record<string, readonly string[]>>;
}

/** What an earlier checkpoint can make up for, as it cannot for a wrong stencil or a newer format. */
export class DamageError extends HaloclineError {}

export function spellAll(numbers: Readonly<Record<string, number>>): Record<string, Spelled> {
  const spell = (value: number) => (Number.isFinite(value) && !Object.is(value, -0) ? value : show(value));
  return Object.fromEntries(Object.entries(numbers).map(([name, value]) => [name, spell(value)]));
}

export function numbersOf(spelled: Readonly<Record<string, Spelled>>): Record<string, number> {
  return Object.fromEntries(Object.entries(spelled).map(([name, value]) => [name, Number(value)]));
}

const checksumOf = (content: unknown): string =>
  createHash('sha256').update(JSON.stringify(content)).digest('hex');

export function writeManifest(folder: string, manifest: Manifest): void {
  const text = `${JSON.stringify({ ...manifest, checksum: checksumOf(manifest) }, null, 2)}\n`;
  writeAtomically(join(folder, MANIFEST), (write) => write(text), { fsync: true });
}

export function readManifest(folder: string): Manifest {
  const text = withInputFile(join(folder, MANIFEST), (file) => file.read(0, MAX_MANIFEST_BYTES).toString());
  let parsed: Manifest & { checksum?: string };
  try {
    parsed = { ...(JSON.parse(text) as Manifest) };
  } catch {
    throw new DamageError(`${MANIFEST} is not JSON.`);
  }
  const { checksum, ...manifest } = parsed;
  if (manifest.formatVersion > FORMAT_VERSION) {
    throw new HaloclineError(
      `The checkpoint ${folder} has format version ${show(manifest.formatVersion)}, and this release reads up to version ${FORMAT_VERSION}. Use a newer Halocline.`,
    );
  }
  if (checksum !== checksumOf(manifest)) throw new DamageError(`${MANIFEST} does not match its checksum.`);
  return manifest;
}
