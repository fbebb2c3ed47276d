/** Fields at several steps, on disk. A series can be read back, so a resumed run can draw the frames of an earlier one. */
import { existsSync, rmSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import type { FieldType } from '../volume/field-type.js';
import { type ReadableCells, typeOfCells, chunksOf } from './cells.js';
import { writeAtomically } from './file.js';
import { encodeNpyHeader } from './npy-header.js';
import { openNpy } from './npy.js';
import { fileNameOf, nameAtStep } from './file-names.js';
import { readText } from './text/decode.js';
import { addToSeries, type NamedCells, openVti, stepsInCollection, vtiAtStep } from './vtk.js';

export interface Series {
  /** The steps that it holds, rising. */
  steps(): number[];
  /** Adds a step, in place of that one and any later. */
  add(step: number, arrays: NamedCells): void;
  /** One array of one step, which stays on the disk. */
  open(step: number, name: string, type: FieldType): ReadableCells | undefined;
  /** Forgets every step. Their files are replaced as the steps come round again. */
  clear(): void;
}

/** A .vti file for each step, listed in the .pvd file at `path`. */
export function vtkSeries(path: string, spacing: readonly number[]): Series {
  return {
    steps: () => stepsInCollection(path),
    add: (step, arrays) => addToSeries(path, step, arrays, spacing),
    open: (step, name, type) => openVti(vtiAtStep(path, step), name, type, spacing.length),
    clear: () => rmSync(path, { force: true }),
  };
}

/** For `runs/a.npy`, the files `runs/a_<field>_<step>.npy`, with their steps listed in `runs/a.steps.txt`. */
export function npySeries(path: string): Series {
  const stem = join(dirname(path), basename(path, extname(path)));
  const list = `${stem}.steps.txt`;
  const fileOf = (step: number, name: string) => `${nameAtStep(`${stem}_${fileNameOf(name)}`, step)}.npy`;
  const steps = () => (existsSync(list) ? (readText(list).match(/\d+/g) ?? []).map(Number) : []);
  return {
    steps,
    add(step, arrays) {
      for (const [name, cells] of arrays) {
        writeAtomically(fileOf(step, name), (write) => {
          write(encodeNpyHeader(cells.shape, typeOfCells(cells)));
          for (const chunk of chunksOf(cells)) write(chunk);
        });
      }
      const kept = [...steps().filter((earlier) => earlier < step), step];
      writeAtomically(list, (write) => write(`${kept.join('\n')}\n`));
    },
    open: (step, name, type) => openNpy(fileOf(step, name), type),
    clear: () => rmSync(list, { force: true }),
  };
}
