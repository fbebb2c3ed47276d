/** One checkpoint's files. Cells go between them and the tiles a slab at a time, and never through the volume. */
import { join } from 'node:path';
import ndarray, { type NdArray } from 'ndarray';
import { readNpyBox, readNpyHeader, writeNpy } from '../../../io/npy.js';
import { boxOf, product } from '../../../volume/box.js';
import { readFieldFile, writeFieldFile } from '../../fields/files.js';
import type { Records } from '../../fields/records.js';
import { ranksFor } from '../../transport/ranks.js';
import type { SavedState } from '../recovery/supervisor.js';
import { isOnMpi } from '../../setup.js';
import type { WorkerGroup } from '../../workers/group.js';
import { rangesOf } from './checksum.js';
import { DamageError, FORMAT_VERSION, type Manifest, writeManifest } from './manifest.js';
import { filesOf, type Subject } from './subject.js';

async function checksumsIn(
  folder: string,
  files: readonly string[],
  mpi?: boolean,
): Promise<Record<string, string[]>> {
  const ranges = files.map((file) => rangesOf(join(folder, file)));
  const sums = await (await ranksFor(mpi)).checksums(ranges.flat());
  return Object.fromEntries(files.map((file, index) => [file, sums.splice(0, ranges[index].length)]));
}

/** Fills an empty folder. Everything is on the disk when it resolves. */
export async function writeContents(
  folder: string,
  group: WorkerGroup,
  header: Omit<Manifest, 'formatVersion' | 'sha256'>,
  records: Records,
): Promise<void> {
  for (const [field, { file }] of header.fields.entries())
    await writeFieldFile(group, field, join(folder, file), { fsync: true });
  for (const { name, file } of header.receivers) writeNpy(join(folder, file), records[name], { fsync: true });
  const sha256 = await checksumsIn(folder, filesOf(header), isOnMpi(group.setup));
  writeManifest(folder, { formatVersion: FORMAT_VERSION, ...header, sha256 });
}

export async function verifyContents(folder: string, manifest: Manifest, mpi?: boolean): Promise<void> {
  for (const [file, sums] of Object.entries(await checksumsIn(folder, filesOf(manifest), mpi))) {
    if (`${sums}` !== `${manifest.sha256[file]}`)
      throw new DamageError(`${file} does not match its checksum.`);
  }
}

export function stateOfCheckpoint(path: string, step: number, { fields }: Subject): SavedState {
  const load = async (group: WorkerGroup): Promise<void> => {
    for (const [field, { file }] of fields.entries()) await readFieldFile(group, field, join(path, file));
  };
  return { step, path, load };
}

export function readRecords(folder: string, { receivers }: Subject): Records {
  const read = (path: string): NdArray<Float64Array> => {
    const { shape } = readNpyHeader(path);
    const data = new Float64Array(product(shape));
    readNpyBox(path, boxOf(shape), data);
    return ndarray(data, [...shape]);
  };
  return Object.fromEntries(receivers.map(({ name, file }) => [name, read(join(folder, file))]));
}
