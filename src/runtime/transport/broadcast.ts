/** Giving the other ranks' programs what rank 0 has. With one process there is nothing to do. */
import ndarray, { type NdArray } from 'ndarray';
import { bytesOf, type FieldArray } from '../../volume/field-type.js';
import { fieldInfos, isAbsent, isAllocated, markAbsent, type Volume } from '../../volume/volume.js';
import type { Communicator } from './communicator.js';

const CHUNK_BYTES = 2 ** 23;

/** Copies rank 0's `cells` into those of each rank that has any. */
export async function copyCells(
  { rank, size, onRoot }: Communicator,
  cells: FieldArray | undefined,
): Promise<void> {
  if (size === 1) return;
  const bytes = cells && bytesOf(cells);
  const length = await onRoot('copy', () => bytes!.length);
  for (let at = 0; at < length; at += CHUNK_BYTES) {
    const chunk = await onRoot('copy', () => bytes!.subarray(at, at + CHUNK_BYTES));
    if (rank > 0) bytes?.set(chunk, at);
  }
}

/** Makes every rank's volume the same as rank 0's, and allocates only fields of fewer axes. */
export async function copyVolume(ranks: Communicator, volume: Volume): Promise<void> {
  if (ranks.size === 1) return;
  const names = fieldInfos(volume).map(({ name }) => name);
  const { step, held, absent } = await ranks.onRoot('copy', () => ({
    step: volume.step,
    held: names.filter((name) => isAllocated(volume, name)),
    absent: names.filter((name) => isAbsent(volume, name)),
  }));
  const small = fieldInfos(volume).filter(({ axes }) => axes.length < volume.shape.length);
  for (const name of held) {
    const isWanted = isAllocated(volume, name) || small.some((field) => field.name === name);
    await copyCells(ranks, isWanted ? volume.fields[name].data : undefined);
  }
  for (const name of [...absent, ...held.filter((each) => !isAllocated(volume, each))])
    markAbsent(volume, name);
  volume.step = step;
}

/** An ndarray comes from another rank without its methods. */
export function revivedRecords(
  records: Record<string, NdArray<Float64Array>>,
): Record<string, NdArray<Float64Array>> {
  return Object.fromEntries(
    Object.entries(records).map(([name, { data, shape }]) => [name, ndarray(data, shape)]),
  );
}
