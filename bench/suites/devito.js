/** Default plans on `cpu:native` against Devito with OpenMP and its best blocking, where `python3` can import it. */
import { spawn, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { stencil, volume } from '../../dist/src/index.js';
import { noCompiler } from '../c-loop.js';
import { checkSame, nameOfShape, race, withStencil } from '../harness.js';
import { constantsFor, problems } from './devito/problems.js';

const PYTHON = process.env.PYTHON ?? 'python3';
const CHECKED_STEPS = 4;
/** Devito reorders sums and fuses multiplications into them, so it rounds differently. */
const TOLERANCE = 2e-5;

const hasDevito = () =>
  spawnSync(PYTHON, ['-c', 'import importlib.util as u; exit(not u.find_spec("devito"))']).status === 0;

function stencilOf({ shape, type, order, fields, stages }) {
  const types = Object.fromEntries(Object.keys(fields).map((name) => [name, type]));
  const made = volume({ shape, fields: types, boundary: { fixed: 0 } });
  for (const [name, typical] of Object.entries(fields)) {
    const { data } = made.fields[name];
    for (let cell = 0; cell < data.length; cell++) data[cell] = typical * (1 + 0.001 * (cell % 97));
  }
  return stages.reduce(
    (built, stage) => built.apply(stage),
    stencil(made, { constants: constantsFor(order) }),
  );
}

/** Calls `use` with a contender, and the bytes of its first field after the checked steps. */
async function withDevito(problem, threads, use) {
  const folder = mkdtempSync(join(tmpdir(), 'halocline-bench-'));
  const answer = join(folder, 'answer');
  const script = fileURLToPath(new URL('devito/peer.py', import.meta.url));
  const peer = spawn(PYTHON, [script, JSON.stringify({ ...problem, answer, checkedSteps: CHECKED_STEPS })], {
    env: {
      DEVITO_LANGUAGE: 'openmp',
      DEVITO_LOGGING: 'ERROR',
      OMP_NUM_THREADS: `${threads}`,
      ...process.env,
    },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const lines = createInterface({ input: peer.stdout })[Symbol.asyncIterator]();
  const reply = async () => {
    const { done, value } = await lines.next();
    if (done) throw new Error('Devito ended early.');
    return JSON.parse(value);
  };
  try {
    const blocks = await reply();
    const step = (steps) => (peer.stdin.write(`${steps}\n`), reply());
    return { ...(await use(step, new Uint8Array(readFileSync(answer)))), devitoBlocks: blocks };
  } finally {
    peer.kill();
    rmSync(folder, { recursive: true });
  }
}

function measure(problem) {
  if (noCompiler || !hasDevito()) return { skipped: noCompiler ?? 'needs Devito (pip install devito)' };
  return withStencil(stencilOf(problem), { devices: 'cpu:native' }, (ours) =>
    withDevito(problem, ours.plan.threads[0], async (step, answer) => {
      const [compared] = Object.keys(problem.fields);
      await ours.step(CHECKED_STEPS);
      const cells = await ours.read(compared);
      checkSame(compared, cells, new cells.constructor(answer.buffer), TOLERANCE);
      return { ...(await race(ours, { cells: ours.cells, step }, problem.steps)), plan: ours.plan };
    }),
  );
}

export default ({ quick }) =>
  Object.entries(problems).map(([name, { atLeast, ...full }]) => {
    const problem = { type: 'f32', ...full, ...(quick && { shape: full.shape.map(() => 48), steps: 8 }) };
    return {
      name: `${name} ${nameOfShape(problem.shape)}`,
      against: 'Devito',
      atLeast,
      measure: () => measure(problem),
    };
  });
