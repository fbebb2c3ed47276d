import { parseDecimal, type ReadySimulation } from '../../apps/set-up.js';
import { fieldsToShow } from '../runtime/output/snapshots.js';
import { isOverwrittenByInit } from '../stencil/field-uses.js';
import type { Stencil } from '../stencil/stencil.js';
import { HaloclineError } from '../system/errors.js';
import { choices, formatShape, show } from '../system/format.js';
import { fieldNumber } from '../volume/volume.js';
import type { JobOptions } from './options.js';
import { warn } from './output.js';

/** A stencil does not say how long to run. */
export const DEFAULT_STEPS = 100;

function paramOf(stencil: Stencil, path: string, name: string, text: string): number {
  const names = Object.keys(stencil.params);
  if (!names.includes(name)) {
    const remedy =
      names.length > 0 ? `Use ${choices(names)}.` : 'Declare it with stencil(volume, { params }).';
    throw new HaloclineError(`${path} has no param ${show(name)}. ${remedy}`);
  }
  const value = parseDecimal(text, name, { warn });
  if (Number.isFinite(value)) return value;
  throw new HaloclineError(`${name} is ${show(text)}, but must be a number, such as 0.25 or 1e-3.`);
}

/** Refuses an input that `init` would replace without ever looking at it. */
function checkInput(stencil: Stencil, path: string, name: string): void {
  fieldNumber(stencil.volume, name);
  if (stencil.volume.step === 0 && isOverwrittenByInit(stencil, name)) {
    throw new HaloclineError(
      `--in ${name} would have no effect, since init in ${path} overwrites that field. Take ${name} out of init.`,
    );
  }
}

/** The job for a file that exports a bare stencil, whose reductions stand in for an app's report. */
export function stencilJob(
  stencil: Stencil,
  path: string,
  options: JobOptions,
): ReadySimulation & { params: Record<string, number> } {
  const { size, set = {}, in: files = {} } = options;
  const { shape } = stencil.volume;
  if (size !== undefined && String(size) !== String(shape)) {
    throw new HaloclineError(
      `--size does not apply to ${path}, whose volume has the shape ${formatShape(shape)}. ` +
        "Change it in the file, or export an app, made with defineApp from 'halocline/app'.",
    );
  }
  for (const name of Object.keys(files)) checkInput(stencil, path, name);
  return {
    stencil,
    steps: stencil.volume.step + DEFAULT_STEPS,
    params: Object.fromEntries(
      Object.entries(set).map(([name, text]) => [name, paramOf(stencil, path, name, text)]),
    ),
    files,
    spacing: shape.map(() => 1),
    results: fieldsToShow(stencil).map((field) => ({ field, unit: '' })),
    report: ({ values }) => Object.entries(values).map(([name, value]) => ({ name, value, unit: '' })),
  };
}
