import { boxOf, product, slabs } from '../volume/box.js';
import { CHUNK_CELLS } from './cells.js';
import { isNpyOfShape, load, shapeOfFile } from './load.js';
import { openNpy } from './npy.js';
import { readText } from './text/decode.js';

/** A file's values, a piece at a time where its format allows. */
async function* valuesIn(path: string): AsyncGenerator<ArrayLike<number>> {
  const shape = await shapeOfFile(path);
  if (isNpyOfShape(path, shape)) {
    const file = openNpy(path, 'f64');
    for (const slab of slabs(boxOf(shape), CHUNK_CELLS)) yield file.read(slab);
  } else {
    const data = new Float64Array(product(shape));
    // The caller's own load gives the warnings.
    await load({ data, shape }, path, { onWarning() {} });
    yield data;
  }
}

/** The range of a file's finite values, and those from 0 to 255 that occur in it when rounded. */
export async function summaryOfFile(path: string) {
  let [lowest, highest] = [Infinity, -Infinity];
  const seen = new Uint8Array(256);
  for await (const values of valuesIn(path)) {
    for (let index = 0; index < values.length; index++) {
      const value = values[index];
      if (!Number.isFinite(value)) continue;
      if (value < lowest) lowest = value;
      if (value > highest) highest = value;
      if (value > -0.5 && value < 255.5) seen[(value + 0.5) | 0] = 1;
    }
  }
  const labels = [...seen.keys()].filter((label) => seen[label]);
  return lowest <= highest ? { lowest, highest, labels } : { lowest: 0, highest: 0, labels };
}

/** All that setting up an app may ask of its input files. */
export const fileReaders = { shapeOfFile, readText, summaryOfFile };
