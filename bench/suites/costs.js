/** What many threads, hard stencils and frequent checks cost on the CPU, each against the easy case. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { layoutOf } from '../../dist/src/codegen/cpu/layout.js';
import { completeCpuKernel } from '../../dist/src/device/cpu/kernel.js';
import { parallelismOf, sharedWavesOf } from '../../dist/src/device/cpu/regions.js';
import { bindPasses } from '../../dist/src/halo/rounds.js';
import { run, stencil, volume } from '../../dist/src/index.js';
import { compile } from '../../dist/src/stencil/compile.js';
import { noCompiler, withCLoop } from '../c-loop.js';
import { cellsOf, checkSame, interleave, nameOfShape, race, withStencil } from '../harness.js';
import { problems } from '../problems.js';
import { wenoEuler } from './costs/weno.js';

const NATIVE = { devices: 'cpu:native' };

function inNewProcess(args, env = {}) {
  const script = fileURLToPath(new URL('costs/one-run.js', import.meta.url));
  return JSON.parse(
    execFileSync(process.execPath, [script, ...args.map(String)], { env: { ...process.env, ...env } }),
  );
}

/** Compares two actions by their median seconds. */
async function compare(actions, check) {
  const timings = await interleave(actions, check);
  return { value: timings[0].median, baseline: timings[1].median, timings };
}

function manyThreads(side, steps) {
  const costOf = (threads) => inNewProcess(['threads', threads, side, steps]);
  const common = { against: '2 threads' };
  return [
    {
      ...common,
      name: `64 threads, heat ${side}³, processor time`,
      unit: 's',
      atMost: 2,
      measure: () => compare([64, 2].map((threads) => () => costOf(threads).processorSeconds)),
    },
    {
      ...common,
      name: `64 threads, heat ${side}³, memory`,
      unit: 'MB',
      atMost: 1.3,
      measure: () => ({ value: costOf(64).megabytes, baseline: costOf(2).megabytes }),
    },
  ];
}

/** A count from the order of the regions, not a timing. */
const threadsKeptBusy = (title, problem, shape) => ({
  name: `Threads that a plan for 64 can keep busy, ${title} ${nameOfShape(shape)}`,
  against: '48',
  unit: 'threads',
  atLeast: 1,
  async measure() {
    const program = compile((await problems[problem](shape)).stencil);
    const { passes } = bindPasses(program, { kind: 'steps', steps: 64, end: 'nothing' });
    const sweeps = passes.map((pass) => ({ ...pass, boxes: [{ low: shape.map(() => 0), high: shape }] }));
    const settings = { program, layout: layoutOf(program, shape), threads: 64, maxStrips: Infinity };
    return {
      value: parallelismOf(sharedWavesOf({ ...settings, ...completeCpuKernel(program, {}) }, sweeps)),
      baseline: 48,
    };
  },
});

const untilEveryStep = (shape, steps) => ({
  name: `Jacobi ${nameOfShape(shape)}, until at every step`,
  against: 'plain OpenMP C, fused',
  atLeast: 1,
  async measure() {
    const plate = volume({ shape, fields: { u: 'f32', old: 'f32' }, boundary: { fixed: 0 } });
    const { data } = plate.fields.u;
    for (let cell = 0; cell < data.length; cell++) data[cell] = 1 + (cell % 61);
    const jacobi = stencil(plate)
      .apply(({ u }) => ({ u: 0.25 * (u(-1, 0) + u(1, 0) + u(0, -1) + u(0, 1)), old: u(0, 0) }))
      .reduce('change', 'max', ({ u, old }) => Math.abs(u(0, 0) - old(0, 0)));
    const step = async (count) =>
      void (await run(jacobi, { steps: count, every: 1, until: ({ change }) => change < 0, plan: NATIVE }));
    const { plan } = await run(jacobi, { steps: 0, plan: NATIVE });
    return withCLoop({ name: 'laplace-until', shape, threads: plan.threads[0] }, [data], (baseline) =>
      race({ cells: cellsOf(shape), step }, baseline, steps, () =>
        checkSame('u', data, baseline.read(0), 1e-4),
      ),
    );
  },
});

/** Races two stencils or plans. With `compared`, that field must have the same bits in both. */
function raceStencils([described, plan], [otherDescribed, otherPlan], steps, compared) {
  return withStencil(described, plan, (ours) =>
    withStencil(otherDescribed, otherPlan, (baseline) =>
      race(ours, baseline, steps, async () => {
        if (compared) checkSame(compared, await ours.read(compared), await baseline.read(compared), 0);
      }),
    ),
  );
}

const weno = (shape) => ({
  name: `WENO5 Euler ${nameOfShape(shape)}, wasm`,
  against: 'native',
  atLeast: 0.25,
  measure: () =>
    raceStencils([wenoEuler(shape), { devices: 'cpu:wasm' }], [wenoEuler(shape), NATIVE], 16, 'energy'),
});

/** A stage with some extra, against plain diffusion. */
const extra = (title, shape, steps, atMost, stage) => ({
  name: `Heat ${nameOfShape(shape)} with ${title}`,
  against: 'without',
  unit: 'ns/cell',
  atMost,
  async measure() {
    const diffused = (u) => u(0, 0) + 0.2 * (u(-1, 0) + u(1, 0) + u(0, -1) + u(0, 1) - 4 * u(0, 0));
    const sideOf = (operator) => {
      const plate = volume({ shape, fields: { u: 'f32' }, boundary: { fixed: 1 } });
      return [stencil(plate, { params: { rate: 0.01 }, constants: { diffused } }).apply(operator), NATIVE];
    };
    const rates = await raceStencils(
      sideOf(stage),
      sideOf(({ u }, { diffused, rate }) => ({ u: diffused(u) + rate })),
      steps,
    );
    return { ...rates, value: 1 / rates.value, baseline: 1 / rates.baseline };
  },
});

const largeBox = (radius, side) => ({
  name: `First step of a ${2 * radius + 1}×${2 * radius + 1} box, mirrored, cache cold`,
  against: 'a 3×3 box',
  unit: 's',
  atMost: 5,
  measure: () =>
    compare(
      [radius, 1].map((each) => () => {
        const cache = mkdtempSync(join(tmpdir(), 'halocline-bench-'));
        try {
          return inNewProcess(['box', each, side, 1], { XDG_CACHE_HOME: cache }).seconds;
        } finally {
          rmSync(cache, { recursive: true });
        }
      }),
    ),
});

const manyReceivers = (shape, perSide, steps) => ({
  name: `${(perSide ** 2).toLocaleString('en')} receivers, wave ${nameOfShape(shape)}, processor time`,
  against: 'one receiver',
  unit: 's',
  atMost: 1.5,
  async measure() {
    const along = (index) => 0.5 + (index * (shape[1] - 2)) / perSide;
    const surface = Array.from({ length: perSide ** 2 }, (_, n) => [
      2.5,
      along(Math.floor(n / perSide)),
      along(n % perSide),
    ]);
    const actions = [];
    for (const positions of [surface, surface.slice(0, 1)]) {
      const survey = (await problems.wave(shape)).stencil.receiver('survey', 'u', positions);
      actions.push(async () => {
        const before = process.cpuUsage();
        await run(survey, { steps, plan: NATIVE });
        const { user, system } = process.cpuUsage(before);
        return (user + system) / 1e6;
      });
    }
    return compare(actions);
  },
});

export default ({ quick }) => {
  const square = quick ? [128, 128] : [2048, 2048];
  const cases = [
    ...(quick ? manyThreads(48, 8) : manyThreads(256, 960)),
    threadsKeptBusy('heat', 'heat', [256, 256, 256]),
    threadsKeptBusy('Jacobi', 'laplace', [4096, 4096]),
    quick ? untilEveryStep([128, 128], 16) : untilEveryStep([1024, 1024], 4000),
    weno(quick ? [48, 64] : [512, 512]),
    extra('functions of the step', square, quick ? 8 : 512, 1.2, ({ u }, { diffused, rate }, at) => ({
      u: diffused(u) + rate * Math.sin(at.step * rate) * Math.exp(-rate * at.step),
    })),
    extra(
      'a source in a small region',
      square,
      quick ? 8 : 512,
      undefined,
      ({ u }, { diffused, rate }, at) => {
        const [i, j] = at.index;
        const isInside = i >= 60 && i < 80 && j >= 60 && j < 80;
        return { u: diffused(u) + (isInside ? rate * Math.exp(-u(0, 0)) : rate) };
      },
    ),
    quick ? largeBox(2, 64) : largeBox(15, 256),
    quick ? manyReceivers([24, 40, 40], 10, 8) : manyReceivers([48, 202, 202], 100, 500),
  ];
  return cases.map((each) => (noCompiler ? { ...each, measure: () => ({ skipped: noCompiler }) } : each));
};
