/** The tuner and the simulator against real timings. `--hwloc file.xml` also times planning for that machine. */
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { tilingsOf } from '../../dist/src/plan/cuts.js';
import { schedules } from '../../dist/src/halo/strategy.js';
import { depthLadder } from '../../dist/src/plan/depth-search/search.js';
import { tune } from '../../dist/src/index.js';
import { resolveDevices } from '../../dist/src/runtime/devices.js';
import { compile } from '../../dist/src/stencil/compile.js';
import { Allowance } from '../../dist/src/topology/time-budget.js';
import { probeLinks } from '../../dist/src/topology/probe/links.js';
import { realMachine } from '../../dist/src/topology/real/real-machine.js';
import { mean } from '../../dist/src/topology/statistics.js';
import { knowledgeOf } from '../../dist/src/tuner/find-plan.js';
import { completed, varied } from '../../dist/src/tuner/search/partitions.js';
import { predict } from '../../dist/src/tuner/search/rank.js';
import { probeSpeeds } from '../../dist/src/tuner/calibrate/speeds.js';
import { Study } from '../../dist/src/tuner/timing/trials.js';
import { cellsOf, interleave, nameOfShape, withStencil } from '../harness.js';
import { heat, jacobi } from '../tuning/stencils.js';

/** Tunes with an empty cache, which also keeps the plan from the user's runs and from other benchmarks. */
async function tuneAfresh(stencil, options) {
  const usual = process.env.XDG_CACHE_HOME;
  const folder = (process.env.XDG_CACHE_HOME = mkdtempSync(join(tmpdir(), 'halocline-bench-')));
  try {
    const began = performance.now();
    return { ...(await tune(stencil, options)), seconds: (performance.now() - began) / 1000 };
  } finally {
    rmSync(folder, { recursive: true, force: true });
    if (usual === undefined) delete process.env.XDG_CACHE_HOME;
    else process.env.XDG_CACHE_HOME = usual;
  }
}

/** The three quickest on the CPU of every tiling, kernel, schedule and depth on the ladder, each timed once. */
async function sweep(stencil, maxDepth) {
  const program = compile(stencil);
  const machine = await realMachine(await resolveDevices(program, { devices: 'cpu' }));
  const timed = [];
  for (const tiles of tilingsOf(program.shape, availableParallelism())) {
    for (const kernels of [{}, ...(await machine.kernels(0, program))]) {
      const { plan } = completed(program, machine.devices, [0], { tiles, kernels, haloDepth: maxDepth });
      const trial = await machine.open({ program, params: [] }, plan, [0]);
      for (const variant of schedules.flatMap((schedule) =>
        depthLadder(maxDepth).map((haloDepth) => ({ ...plan, schedule, haloDepth })),
      )) {
        // Shallow rounds and phases are only swept with the default kernel, to keep this to a minute or so.
        if (Object.keys(kernels).length > 0 && (variant.schedule !== 'bulk' || variant.haloDepth < 4))
          continue;
        timed.push({ plan: variant, seconds: await trial.time(variant, 0.05) });
      }
      await trial.close();
    }
  }
  return timed
    .sort((a, b) => a.seconds - b.seconds)
    .slice(0, 3)
    .map(({ plan }) => plan);
}

/** Each plan's Gcell/s in ordinary sessions, timed in turn. Equal plans share a timing. */
async function ratesOf(make, plans, steps, open = []) {
  if (open.length < plans.length)
    return withStencil(make(), plans[open.length], (session) =>
      ratesOf(make, plans, steps, [...open, session]),
    );
  const keys = open.map(({ plan }) => JSON.stringify(plan));
  const distinct = [...new Set(keys)];
  const timings = await interleave(distinct.map((key) => () => open[keys.indexOf(key)].step(steps)));
  return keys.map((key) => (open[0].cells * steps) / timings[distinct.indexOf(key)].median / 1e9);
}

function tunedCases(name, make, { budget, steps, maxDepth }) {
  let found;
  const compare = async () => {
    const { plan, seconds } = await tuneAfresh(make(), { devices: 'cpu', budget });
    const swept = await sweep(make(), maxDepth);
    const [value, usual, ...best] = await ratesOf(make, [plan, { devices: 'cpu' }, ...swept], steps);
    return { value, usual, best: Math.max(...best), plan, swept, seconds };
  };
  const measure = (pick) => async () => pick(await (found ??= compare()));
  return [
    {
      name: `tuned ${name}`,
      against: 'best of a sweep',
      atLeast: 0.9,
      measure: measure(({ best, ...rest }) => ({ ...rest, baseline: best })),
    },
    {
      name: `tuned ${name}`,
      against: 'default plan',
      atLeast: 1,
      measure: measure(({ value, usual }) => ({ value, baseline: usual })),
    },
    {
      name: `time to tune ${name}`,
      unit: 's',
      against: 'budget',
      atMost: 1,
      measure: measure(({ seconds }) => ({ value: seconds, baseline: budget })),
    },
  ];
}

/** Probes two one-thread devices joined by a slowed link, and compares the model's predictions with runs. */
async function simulatorError(shape, budget) {
  const stencil = heat(shape);
  const program = compile(stencil);
  const [cpu] = await resolveDevices(program, { devices: 'cpu' });
  const link = { latencySeconds: 2e-3, bytesPerSecond: 50e6 };
  const machine = await realMachine(
    [cpu, cpu].map((device) => ({ ...device, threads: 1 })),
    { link },
  );
  const allowance = new Allowance(machine, machine.now() + budget);
  const links = await probeLinks({ machine, allowance }).finally(() => machine.endTransfers());
  const study = new Study(machine, stencil, budget);
  try {
    const known = knowledgeOf(program, {
      devices: machine.devices,
      links,
      speeds: await probeSpeeds(study, allowance, [{}, {}]),
    });
    const deepest = completed(program, machine.devices, [0, 1], { tiles: [2, 1, 1], haloDepth: 8 });
    const candidates = schedules.flatMap((schedule) =>
      [1, 4, 8].map((haloDepth) => varied(deepest, { schedule, haloDepth })),
    );
    const [trial] = await study.open([deepest]);
    const timings = await interleave(
      candidates.map(
        ({ plan }) =>
          () =>
            trial.time(plan, budget / 100),
      ),
    );
    const plans = candidates.map((candidate, place) => {
      const [{ predicted }, { median }] = [predict(known, candidate), timings[place]];
      const { schedule, haloDepth } = candidate.plan;
      return { schedule, haloDepth, predicted, measured: median, error: 100 * (predicted / median - 1) };
    });
    const errors = plans.map(({ error }) => Math.abs(error));
    return { value: Math.max(...errors), baseline: 20, meanError: mean(errors), link, plans };
  } finally {
    await study.close();
  }
}

export default ({ quick, hwloc }) => {
  const [cube, square, small, huge] = (quick ? [32, 128, 32, 256] : [256, 4096, 128, 1024]).map(
    (side, place) => Array(place === 1 ? 2 : 3).fill(side),
  );
  const budget = quick ? 3 : 10;
  const effort = { budget, steps: quick ? 8 : 192, maxDepth: quick ? 2 : 32 };
  return [
    {
      name: `simulator's worst error, heat ${nameOfShape(small)}`,
      unit: '%',
      against: 'the limit',
      atMost: 1,
      measure: () => simulatorError(small, 2 * budget),
    },
    ...tunedCases(`heat ${nameOfShape(cube)}`, () => heat(cube), effort),
    ...tunedCases(`Jacobi ${nameOfShape(square)}`, () => jacobi(square), effort),
    {
      name: `time to tune heat ${nameOfShape(huge)}`,
      unit: 's',
      against: 'budget',
      atMost: 1,
      measure: async () => ({
        value: (await tuneAfresh(heat(huge), { devices: 'cpu', budget })).seconds,
        baseline: budget,
        cells: cellsOf(huge),
      }),
    },
    {
      name: 'time to leave out soft-gpu beside cpu',
      unit: 's',
      against: 'budget',
      atMost: 1,
      async measure() {
        const { plan, seconds } = await tuneAfresh(heat(cube), { devices: ['cpu', 'soft-gpu'], budget });
        if (plan.devices.includes('soft-gpu')) throw new Error(`The plan uses ${plan.devices}.`);
        return { value: seconds, baseline: budget, plan };
      },
    },
    {
      name: 'time to plan heat 1024³ for an hwloc file',
      unit: 's',
      against: 'the limit',
      atMost: 1,
      async measure() {
        if (!hwloc) return { skipped: 'name a file with --hwloc' };
        const { plan, seconds } = await tuneAfresh(heat([1024, 1024, 1024]), { machine: hwloc });
        return { value: seconds, baseline: 30, plan };
      },
    },
  ];
};
