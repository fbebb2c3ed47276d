/** The tuner and the simulator against real timings. `--hwloc file.xml` also times planning for that machine. */
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { schedules } from '../../dist/src/halo/strategy.js';
import { tune } from '../../dist/src/index.js';
import { depthLadder } from '../../dist/src/plan/depth-search/search.js';
import { tilingsOf } from '../../dist/src/plan/shapes.js';
import { resolveDevices } from '../../dist/src/runtime/devices.js';
import { compile } from '../../dist/src/stencil/compile.js';
import { probeLinks } from '../../dist/src/topology/probe/links.js';
import { realMachine } from '../../dist/src/topology/real/real-machine.js';
import { mean } from '../../dist/src/topology/statistics.js';
import { TimeBudget } from '../../dist/src/topology/time-budget.js';
import { timeDevices } from '../../dist/src/tuner/calibrate/speeds.js';
import { varied } from '../../dist/src/tuner/candidate.js';
import { completed, PerformanceModel } from '../../dist/src/tuner/model.js';
import { subjectsOf } from '../../dist/src/tuner/timing/samples.js';
import { Trials } from '../../dist/src/tuner/timing/trials.js';
import { cellsOf, interleave, nameOfShape, withAll, withStencil } from '../harness.js';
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

/**
 * The quickest on the CPU of every tiling, kernel, schedule and depth on the ladder. Each is timed once, and the best
 * eight again in turn, since the best of many single timings is mostly luck.
 */
async function sweep(stencil, maxDepth) {
  const program = compile(stencil);
  const machine = await realMachine(await resolveDevices(program, { devices: 'cpu' }));
  const open = (plan) => machine.open({ program, params: [] }, plan, [0]);
  const timed = [];
  for (const tiles of [...new Set([1, availableParallelism()])].flatMap((count) =>
    tilingsOf(program.shape, count),
  )) {
    for (const [index, kernels] of machine.devices[0].rules.candidates(program).entries()) {
      const { plan } = completed(program, machine.devices, [0], { tiles, kernels, haloDepth: maxDepth });
      const trial = await open(plan);
      for (const schedule of plan.placement.length > 1 && index === 0 ? schedules : ['bulk']) {
        // Shallow rounds are only swept with the default kernel, to keep this to a minute or so.
        for (const haloDepth of depthLadder(maxDepth).filter(
          (depth) => index === 0 || 4 * depth >= maxDepth,
        )) {
          const variant = { ...plan, schedule, haloDepth };
          timed.push({ plan: variant, seconds: await trial.time(variant, 0.05) });
        }
      }
      await trial.close();
    }
  }
  const leaders = timed
    .sort((a, b) => a.seconds - b.seconds)
    .slice(0, 8)
    .map(({ plan }) => plan);
  const trials = [];
  for (const plan of leaders) trials.push(await open(plan));
  const again = await interleave(leaders.map((plan, index) => () => trials[index].time(plan, 0.1)));
  await Promise.all(trials.map((trial) => trial.close()));
  const medians = again.map(({ median }) => median);
  return leaders[medians.indexOf(Math.min(...medians))];
}

/** Each plan's Gcell/s in ordinary sessions, timed in turn. Equal plans share a timing. */
function ratesOf(make, plans, steps) {
  const openers = plans.map((plan) => (use) => withStencil(make(), plan, use));
  return withAll(openers, async (open) => {
    const keys = open.map(({ plan }) => JSON.stringify(plan));
    const distinct = [...new Set(keys)];
    const timings = await interleave(distinct.map((key) => () => open[keys.indexOf(key)].step(steps)));
    return keys.map((key) => (open[0].cells * steps) / timings[distinct.indexOf(key)].median / 1e9);
  });
}

function tunedCases(name, make, { budget, steps, maxDepth }) {
  let found;
  const compare = async () => {
    const { plan, seconds } = await tuneAfresh(make(), { devices: 'cpu', budget });
    const swept = await sweep(make(), maxDepth);
    const [value, usual, best] = await ratesOf(make, [plan, { devices: 'cpu' }, swept], steps);
    return { value, usual, best, plan, swept, seconds };
  };
  const measure = (pick) => async () => pick(await (found ??= compare()));
  return [
    {
      name: `tuned ${name}`,
      against: 'best of a sweep',
      atLeast: 0.95,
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
  const time = new TimeBudget(machine, machine.now() + budget);
  const links = await probeLinks({ machine, budget: time }).finally(() => machine.endTransfers());
  const trials = new Trials(machine, subjectsOf(stencil), budget);
  try {
    const speeds = await timeDevices(trials, time, [{}, {}]);
    const model = PerformanceModel.fitted(program, machine.devices, { links, speeds });
    const deepest = completed(program, machine.devices, [0, 1], { tiles: [2, 1, 1], haloDepth: 8 });
    const candidates = schedules.flatMap((schedule) =>
      [1, 4, 8].map((haloDepth) => varied(deepest, { schedule, haloDepth })),
    );
    const [trial] = await trials.open([deepest]);
    const timings = await interleave(
      candidates.map(
        ({ plan }) =>
          () =>
            trial.time(plan, budget / 100),
      ),
    );
    const plans = candidates.map((candidate, index) => {
      const [{ predicted }, { median }] = [model.predict(candidate), timings[index]];
      const { schedule, haloDepth } = candidate.plan;
      return { schedule, haloDepth, predicted, measured: median, error: 100 * (predicted / median - 1) };
    });
    const errors = plans.map(({ error }) => Math.abs(error));
    return { value: Math.max(...errors), baseline: 20, meanError: mean(errors), link, plans };
  } finally {
    await trials.close();
  }
}

/** Of some probes of three CPU devices, how many find no shared link and no border. */
async function cleanTopologies(runs) {
  const machine = await realMachine(
    await resolveDevices(compile(heat([8, 8, 8])), { devices: ['cpu', 'cpu', 'cpu:wasm'] }),
  );
  let value = 0;
  for (let run = 0; run < runs; run++) {
    const budget = new TimeBudget(machine, machine.now() + 5);
    const { shared, borders } = await probeLinks({ machine, budget }).finally(() => machine.endTransfers());
    if (shared.length + borders.length === 0) value++;
  }
  return { value, baseline: runs };
}

export default ({ quick, hwloc }) => {
  const [cube, square, small, huge] = (quick ? [32, 128, 32, 256] : [256, 4096, 128, 1024]).map(
    (side, index) => Array(index === 1 ? 2 : 3).fill(side),
  );
  const budget = quick ? 3 : 10;
  const effort = { budget, steps: quick ? 8 : 192, maxDepth: quick ? 2 : 64 };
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
      name: 'topology invents no link between CPU devices',
      unit: 'runs',
      against: 'all runs',
      atLeast: 1,
      measure: () => cleanTopologies(quick ? 1 : 20),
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
