/** Whole solvers, with the default plan on `cpu:native`. */
import { loadApp, setUp } from '../../dist/apps/index.js';
import { run } from '../../dist/src/index.js';
import { noCompiler, withCLoop } from '../c-loop.js';
import { cellsOf, checkSame, interleave, nameOfShape, race, withStencil } from '../harness.js';
import { conjugateGradients, multigrid } from './solvers/stencils.js';

const plan = { devices: 'cpu:native' };
const MOST_ITERATIONS = 15;
const cube = (side) => [side, side, side];
const appOf = async (name, size, set) => setUp(await loadApp(name), { size, set });

/**
 * Races a stencil against a loop in solvers/, from the same data. `arraysOf` gives the loop's arrays from the
 * stencil's fields, and the two must agree on the array `compared`.
 */
async function againstLoop(stencil, loop, { arraysOf, compared = 0, steps, tolerance }) {
  if (noCompiler) return { skipped: noCompiler };
  return withStencil(stencil, plan, async (ours) => {
    const threads = ours.plan.threads.reduce((sum, count) => sum + count);
    const built = { threads, ...loop, name: `../suites/solvers/${loop.name}`, shape: stencil.volume.shape };
    return withCLoop(built, await arraysOf(ours), async (baseline) => {
      const check = async () =>
        checkSame(loop.name, (await arraysOf(ours))[compared], baseline.read(compared), tolerance);
      return { ...(await race(ours, baseline, steps, check)), plan: ours.plan };
    });
  });
}

const fields =
  (...names) =>
  (ours) =>
    Promise.all(names.map(ours.read));

async function cavity(size, steps) {
  const tolerance = 1e-3;
  const { stencil } = await appOf('cavity', [size, size], { tolerance });
  const omega = 2 / (1 + Math.sqrt(1 - Math.cos(Math.PI / (2 * size)) ** 4));
  const params = [stencil.params.courant, stencil.params.viscous, omega, tolerance / size, 4];
  const loop = { name: 'cavity', params, spares: 5, threads: 1 };
  return againstLoop(stencil, loop, { arraysOf: fields('u', 'v', 'p'), steps, tolerance });
}

async function lbm(shape, steps) {
  const { stencil } = await appOf('lbm', shape, { reynolds: 20 });
  const { omega, meanSpeed, ramp } = stencil.params;
  const cells = cellsOf(shape);
  const arraysOf = async (ours) => {
    const [mask, f] = await fields('mask', 'f')(ours);
    return [
      Float32Array.from(mask),
      ...Array.from({ length: 19 }, (_, q) => f.subarray(q * cells, (q + 1) * cells)),
    ];
  };
  const loop = { name: 'lbm', params: [omega, meanSpeed, ramp], spares: 19 };
  const downstream = 11;
  const measured = await againstLoop(stencil, loop, {
    arraysOf,
    compared: downstream,
    steps,
    tolerance: 1e-3,
  });
  return { ...measured, bytesPerCell: 2 * 19 * 4 + 1 };
}

/** Runs an app from its start until it converges. */
async function solve(name, size, set) {
  const { stencil, steps, until } = await appOf(name, size, set);
  const result = await run(stencil, { steps, until, plan });
  if (!result.converged) throw new Error(`${name} did not converge in ${steps} iterations.`);
  return { ...result, fields: stencil.volume.fields };
}

async function poissonScaling(large, small) {
  const iterations = [];
  const timings = await interleave(
    [large, small].map((size, index) => async () => {
      const { steps, seconds } = await solve('poisson', size);
      if (steps > MOST_ITERATIONS)
        throw new Error(`poisson took ${steps} iterations at ${nameOfShape(size)}.`);
      iterations[index] = steps;
      return seconds;
    }),
  );
  const [value, baseline] = [large, small].map(
    (size, index) => (1e9 * timings[index].median) / cellsOf(size),
  );
  return { value, baseline, timings, note: `${iterations.join(' and ')} iterations` };
}

async function steadyState(size) {
  let steady;
  const [{ median }] = await interleave([
    async () => (steady = await solve('hyperthermia', size, { state: 'steady' })).seconds,
  ]);
  const final = steady.fields.T.data;
  const { stencil, steps } = await appOf('hyperthermia', size);
  // Looking at the temperature is not timed, and looks are a fortieth of the default heating apart.
  const stretch = Math.ceil(steps / 40);
  return withStencil(stencil, plan, async (stepped) => {
    let [seconds, done] = [0, 0];
    while ((await stepped.read('T')).some((T, cell) => !(Math.abs(T - final[cell]) <= 0.01))) {
      if (done > 10 * steps) throw new Error('Stepping does not come within 0.01 °C of the steady state.');
      const start = performance.now();
      await stepped.step(stretch);
      seconds += (performance.now() - start) / 1000;
      done += stretch;
    }
    return { value: 1 / median, baseline: 1 / seconds, note: `${steady.steps} iterations, ${done} steps` };
  });
}

export default ({ quick }) => {
  const grid = cube(quick ? 16 : 256);
  const channel = cube(quick ? 24 : 128);
  const body = quick ? [12, 16, 24] : [144, 192, 288];
  const [large, small] = quick ? [cube(13), cube(6)] : [cube(216), cube(100)];
  return [
    {
      name: `Conjugate gradients ${nameOfShape(grid)} f64`,
      against: 'plain OpenMP C',
      atLeast: 0.9,
      measure: () =>
        againstLoop(
          conjugateGradients(grid),
          { name: 'cg' },
          { arraysOf: fields('x', 'r', 'p'), steps: quick ? 3 : 10, tolerance: 1e-8 },
        ),
    },
    {
      name: `Multigrid cycle ${nameOfShape(grid)} f64`,
      against: 'plain OpenMP C',
      atLeast: 1.2,
      measure: () =>
        againstLoop(
          multigrid(grid),
          { name: 'multigrid' },
          { arraysOf: fields('x', 'b'), steps: 4, tolerance: 1e-10 },
        ),
    },
    {
      name: `poisson ${nameOfShape(large)} to 1e-8`,
      against: nameOfShape(small),
      unit: 'ns/cell',
      atMost: 1.4,
      measure: () => poissonScaling(large, small),
    },
    {
      name: 'cavity 64²',
      against: 'plain C, one thread',
      atLeast: 0.3,
      measure: () => cavity(64, quick ? 20 : 300),
    },
    {
      name: `lbm D3Q19 ${nameOfShape(channel)}`,
      against: 'plain OpenMP C',
      atLeast: 1.2,
      measure: () => lbm(channel, 32),
    },
    {
      name: `hyperthermia's steady state ${nameOfShape(body)}`,
      against: 'stepping to 0.01 °C',
      unit: 'solves/s',
      atLeast: 10,
      measure: () => steadyState(body),
    },
  ];
};
