import { bandwidthOf } from '../../dist/src/plan/cost/curve.js';
import { usualGpuCount } from '../../dist/src/plan/devices.js';
import { compile } from '../../dist/src/stencil/compile.js';
import { probeLinks } from '../../dist/src/topology/probe/links.js';
import { simulatedMachine } from '../../dist/src/topology/simulator/simulated-machine.js';
import { mean } from '../../dist/src/topology/statistics.js';
import { TimeBudget } from '../../dist/src/topology/time-budget.js';
import { presets } from '../../dist/src/topology/tree/presets.js';
import { Trials } from '../../dist/src/tuner/timing/trials.js';
import { subjectsOf } from '../../dist/src/tuner/timing/samples.js';
import { findPlan } from '../../dist/src/tuner/tune.js';
import { exhaustiveSearch, truthOf } from './exhaustive.js';
import { workloads } from './stencils.js';
import { randomTree } from './trees.js';

/** What a tuner that is blind to the wiring believes: every device has a typical link, all to itself. */
export function blindTo({ ports, host }) {
  const typical = ports.toSorted((a, b) => bandwidthOf(a.up) - bandwidthOf(b.up))[ports.length >> 1];
  return { ports: ports.map(() => typical), shared: [], borders: [], host };
}

const subjects = new WeakMap();

/** Tunes through a machine's measuring interface alone, without the store. `changes` replace parts of the request. */
export async function tuneOn(machine, stencil, { budget: seconds = 10, ...changes } = {}) {
  if (!subjects.has(stencil)) subjects.set(stencil, subjectsOf(stencil));
  const budget = new TimeBudget(machine, machine.now() + seconds);
  const request = {
    maxDevices: Infinity,
    usualDevices: [...machine.devices.keys()].slice(0, usualGpuCount(stencil.volume.shape)),
    search: 'auto',
    findLinks: (prober) => probeLinks(prober).finally(() => machine.endTransfers()),
    ...changes,
  };
  const findings = await findPlan(new Trials(machine, subjects.get(stencil), seconds), request, budget);
  return { findings, measurements: budget.measurements };
}

/** Speeds as shares of the best plan's. Plans outside the searched space could pass 1, which is not credited. */
export async function quality(simulation, stencil, { withBlind = true, limit } = {}) {
  const program = compile(stencil);
  const { findings, measurements } = await tuneOn(simulatedMachine(simulation), stencil);
  const best = exhaustiveSearch(simulation, program, { first: findings.winner, limit });
  const findLinks = async (prober) => blindTo(await probeLinks(prober));
  const blind = withBlind ? await tuneOn(simulatedMachine(simulation), stencil, { findLinks }) : undefined;
  const truth = truthOf(simulation, program);
  const share = (candidate, seconds = best.seconds) =>
    candidate && Math.min(1, seconds / truth.predict(candidate).predicted);
  return {
    best,
    findings,
    measurements,
    share: share(findings.winner),
    provenShare: share(findings.winner, best.atLeast),
    blindShare: share(blind?.findings.winner),
    usualShare: share(findings.usual),
    effort: measurements / best.plans,
  };
}

const withNoise = (tree, seed) => ({ tree, gpuSpeed: 120e9, noise: 0.05, seed });
const stencils = Object.values(workloads);

export const presetCases = () =>
  Object.values(presets).flatMap((tree, index) =>
    stencils.map((stencil, other) => [withNoise(tree, 3 * index + other), stencil]),
  );

/** The seed also picks the stencil, in a cycle that meets every size and kind of tree. */
export const randomCase = (seed) => [withNoise(randomTree(seed), seed), stencils[Math.floor(seed / 3) % 3]];

export const percent = (share, decimals = 1) => `${(100 * share).toFixed(decimals)}%`;

/** The presets, and a number of `trees` whose seeds count up from `seed`. `limit` bounds each exhaustive search. */
export async function qualityTable({ seed, trees, limit, blind }) {
  const groups = {
    '3 presets × 3 stencils': presetCases(),
    [`${trees} random trees, from seed ${seed}`]: Array.from({ length: trees }, (_, more) =>
      randomCase(seed + more),
    ),
  };
  const rows = [];
  for (const [name, cases] of Object.entries(groups)) {
    const results = [];
    for (const [index, [simulation, stencil]] of cases.entries()) {
      const { best, findings, ...result } = await quality(simulation, stencil, {
        limit,
        withBlind: index < blind,
      });
      results.push({ ...result, isProven: best.atLeast === best.seconds });
      console.error(
        simulation.tree.label,
        `${findings.devices.length} GPUs`,
        percent(result.share),
        `(at least ${percent(result.provenShare)})`,
      );
    }
    const all = (key) => results.map((result) => result[key]).filter((value) => value !== undefined);
    const meanAndWorst = (key) =>
      all(key).length > 0 ? `${percent(mean(all(key)))} / ${percent(Math.min(...all(key)))}` : '';
    rows.push([
      name,
      meanAndWorst('share'),
      `${all('isProven').filter(Boolean).length} of ${results.length}`,
      meanAndWorst('provenShare'),
      `${meanAndWorst('blindShare')} (${all('blindShare').length})`,
      meanAndWorst('usualShare'),
      `${Math.min(...all('measurements'))} to ${Math.max(...all('measurements'))}`,
    ]);
  }
  const heading = [
    'Machines',
    'Tuner',
    'Best plan proven',
    'Tuner against the bound',
    'Blind to the wiring (cases)',
    'Default plan',
    'Measurements',
  ];
  return [heading, ...rows];
}
