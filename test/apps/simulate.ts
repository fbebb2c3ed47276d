import { run } from 'halocline';
import { loadApp, setUp } from '../../apps/index.js';
import { oracle } from '../support/oracle.js';

const plan = { devices: 'cpu:wasm', threads: 1 };

export function eachCell(shape, visit, index = []) {
  if (index.length === shape.length) return visit(...index);
  for (let i = 0; i < shape[index.length]; i++) eachCell(shape, visit, [...index, i]);
}

/** Sets an app up as the command does. An input is a file's text, or a field as a function of the cell's index. */
export async function prepare(name, { size, set, inputs = {} } = {}) {
  const paths = Object.fromEntries(Object.keys(inputs).map((input) => [input, input]));
  const summaryOfFile = async (path) => {
    const values = [];
    eachCell(size, (...index) => values.push(inputs[path](...index)));
    const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
    return { lowest: sorted[0], highest: sorted.at(-1), labels: [...new Set(sorted)] };
  };
  const readers = { readText: (path) => inputs[path], shapeOfFile: () => size, summaryOfFile };
  const simulation = await setUp(await loadApp(name), { size, set, inputs: paths }, readers);
  const { shape, fields } = simulation.stencil.volume;
  for (const field of Object.keys(simulation.files)) {
    eachCell(shape, (...index) => fields[field].set(...index, inputs[field](...index)));
  }
  return simulation;
}

/** Has an app check its inputs, as the command does before the first step. For small volumes only. */
export async function checkInputs(name, request) {
  const { stencil, check } = await prepare(name, request);
  check?.(oracle(stencil, 0).values);
}

export async function simulate(name, request = {}) {
  const { stencil, steps, every, until, report, results, warnings } = await prepare(name, request);
  const result = await run(stencil, {
    steps: request.steps ?? steps,
    every,
    until,
    plan: request.plan ?? plan,
  });
  const figures = Object.fromEntries(report(result).map(({ name, value }) => [name, value]));
  return { result, results, warnings, figures, fields: stencil.volume.fields };
}

/** The largest difference from `expected`, over the cells for which it gives a value. */
export function worstError(field, expected) {
  let worst = -Infinity;
  eachCell(field.shape, (...index) => {
    const value = expected(...index);
    if (value !== undefined) worst = Math.max(worst, Math.abs(field.get(...index) - value));
  });
  return worst === -Infinity ? NaN : worst;
}

/** The power of the spacing by which the error falls from `cells` to twice as many. */
export async function orderOf(errorAt, cells) {
  return Math.log2((await errorAt(cells)) / (await errorAt(2 * cells)));
}
