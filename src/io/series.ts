/** Fields at several steps, on disk. A series can be read back, so a resumed run can draw the frames of an earlier one. */
import { existsSync, rmSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { fieldInfo, type Volume } from '../volume/volume.js';
import { joinComponents } from './components.js';
import { type ReadableCells, typeOfCells, chunksOf } from './cells.js';
import { writeAtomically } from './file.js';
import { encodeNpyHeader } from './npy-header.js';
import { openNpy } from './npy.js';
import { fileNameOf, nameAtStep } from './file-names.js';
import { readText } from './text/decode.js';
import { addToSeries, type NamedCells, openVti, stepsInCollection, vtiAtStep, vtkArraysOf } from './vtk.js';

export interface FieldSeries {
  /** The steps that it holds, rising. */
  steps(): number[];
  /** Adds a step, in place of that one and any later. */
  add(step: number, arrays: NamedCells): void;
  /** One array of one step, which stays on the disk. */
  open(step: number, name: string): ReadableCells | undefined;
  /** Forgets every step. Their files are replaced as the steps come round again. */
  clear(): void;
}

/** A .vti file for each step, listed in the .pvd file at `path`. Fields of fewer axes go in .npy files beside them. */
export function vtkSeries(path: string, volume: Volume, spacing: readonly number[]): FieldSeries {
  const beside = npySeries(path, volume);
  const isSmall = (name: string) => fieldInfo(volume, name).axes.length < volume.shape.length;
  return {
    steps: () => [...new Set([...stepsInCollection(path), ...beside.steps()])].sort((a, b) => a - b),
    add(step, fields) {
      const [arrays, small] = [vtkArraysOf(volume, fields), fields.filter(([name]) => isSmall(name))];
      if (arrays.length > 0) addToSeries(path, step, arrays, spacing);
      if (small.length > 0) beside.add(step, small);
    },
    open(step, name) {
      if (isSmall(name)) return beside.open(step, name);
      const { type, components } = fieldInfo(volume, name);
      const open = (array: string) => openVti(vtiAtStep(path, step), array, type, volume.shape.length);
      if (components === undefined) return open(name);
      const parts = Array.from({ length: components }, (_, index) => open(`${name}[${index}]`));
      return parts.every((part) => part !== undefined) ? joinComponents(parts) : undefined;
    },
    clear() {
      rmSync(path, { force: true });
      beside.clear();
    },
  };
}

/** For `runs/a.npy`, the files `runs/a_<field>_<step>.npy`, with their steps listed in `runs/a.steps.txt`. */
export function npySeries(path: string, volume: Volume): FieldSeries {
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
    open: (step, name) => openNpy(fileOf(step, name), fieldInfo(volume, name).type),
    clear: () => rmSync(list, { force: true }),
  };
}
