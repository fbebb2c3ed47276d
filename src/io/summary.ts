import { isScan, openArrayFile, shapeOfFile } from './load.js';
import { readText } from './text/decode.js';

/** The range of a file's finite values, and those from 0 to 255 that occur in it when rounded. */
export async function summaryOfFile(path: string) {
  let [lowest, highest] = [Infinity, -Infinity];
  const seen = new Uint8Array(256);
  for await (const values of (await openArrayFile(path)).chunks('f64')) {
    for (let index = 0; index < values.length; index++) {
      const value = Number(values[index]);
      if (!Number.isFinite(value)) continue;
      if (value < lowest) lowest = value;
      if (value > highest) highest = value;
      if (value > -0.5 && value < 255.5) seen[(value + 0.5) | 0] = 1;
    }
  }
  const labels = [...seen.keys()].filter((label) => seen[label]);
  return lowest <= highest ? { lowest, highest, labels } : { lowest: 0, highest: 0, labels };
}

/** The distance between cells that a scan states. */
async function spacingOfFile(path: string) {
  return isScan(path) ? (await openArrayFile(path)).spacing : undefined;
}

/** All that setting up an app may ask of its input files. */
export const fileReaders = { shapeOfFile, readText, summaryOfFile, spacingOfFile };
