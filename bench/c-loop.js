/** Builds and runs the plain C loops in baselines/. */
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import koffi from 'koffi';
import { cellsOf } from './harness.js';

const COMPILER = process.env.CC ?? 'gcc';
/** The last two let gcc vectorise square roots and selects. They change no result. */
const FLAGS = ['-O3', '-march=native', '-fopenmp', '-fno-math-errno', '-fno-trapping-math'];
const C_TYPES = { Float32Array: 'float', Float64Array: 'double', Uint8Array: 'uint8_t' };

export const noCompiler = spawnSync(COMPILER, ['--version']).status === 0 ? undefined : `needs ${COMPILER}`;

/** A baseline that ran one cell at a time would flatter us, so gcc must report every sweep as vectorised. */
function checkVectorised(source, report) {
  const sweeps = readFileSync(source, 'utf8').match(/EACH_CELL|omp simd/g).length;
  const lines = report
    .split('\n')
    .filter((line) => line.startsWith(source) && line.includes('loop vectorized'));
  const vectorised = new Set(lines.map((line) => line.slice(source.length).split(':')[1])).size;
  if (vectorised < sweeps)
    throw new Error(`${COMPILER} vectorised ${vectorised} of ${sweeps} sweeps in ${source}.`);
}

function build(name, macros) {
  const source = fileURLToPath(new URL(`baselines/${name}.c`, import.meta.url));
  const folder = mkdtempSync(join(tmpdir(), 'halocline-bench-'));
  try {
    const library = join(folder, 'loop.so');
    const defines = Object.entries(macros).map(([macro, value]) => `-D${macro}=${value}`);
    const { status, stderr } = spawnSync(
      COMPILER,
      [...FLAGS, ...defines, '-fopt-info-vec-optimized', '-shared', '-fPIC', '-o', library, source, '-lm'],
      { encoding: 'utf8' },
    );
    if (status !== 0) throw new Error(`${COMPILER} could not build ${source}:\n${stderr}`);
    checkVectorised(source, stderr);
    return koffi.load(library);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Unloading a loop would unload OpenMP under its own idle threads. */
const loaded = [];

/**
 * Calls `use` with a contender for the loop `name`. Its first arrays start as copies of `data`, and
 * `spares` more follow them.
 */
export async function withCLoop({ name, shape, halo = 1, spares = 1, params = [], threads }, data, use) {
  const [N0, N1, N2] = shape.length === 3 ? shape : [1, ...shape];
  const Cells = data[0].constructor;
  const sizes = { AXES: shape.length, N0, N1, N2, HALO: halo, ARRAYS: data.length + spares };
  const library = build(name, { ...sizes, CELL: C_TYPES[Cells.name], THREADS: threads });
  loaded.push(library);
  const put = library.func('void put(int, const void *)');
  const get = library.func('void get(int, _Out_ void *)');
  const run = library.func('double run(int, const double *)');
  try {
    if (!library.func('int create()')()) throw new Error(`There is not enough memory for the ${name} loop.`);
    data.forEach((array, place) => put(place, array));
    return await use({
      cells: cellsOf(shape),
      step: (steps) => run(steps, Float64Array.of(...params, 0)),
      read(place) {
        const array = new Cells(cellsOf(shape));
        get(place, array);
        return array;
      },
    });
  } finally {
    library.func('void destroy()')();
  }
}
