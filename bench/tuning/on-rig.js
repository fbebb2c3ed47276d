// node scripts/rig.js <machine> -- node bench/tuning/on-rig.js '<settings as JSON>'
// Tries the tuner on the rig's emulated cards, and prints one JSON object. bench/suites/rig.js has the settings.
import { schedules } from '../../dist/src/halo/strategy.js';
import { run } from '../../dist/src/index.js';
import { tilingsOf } from '../../dist/src/plan/shapes.js';
import { compile } from '../../dist/src/stencil/compile.js';
import { probeLinks } from '../../dist/src/topology/probe/links.js';
import { median } from '../../dist/src/topology/statistics.js';
import { TimeBudget } from '../../dist/src/topology/time-budget.js';
import { benchmark } from '../../dist/src/tuner/benchmark/benchmark.js';
import { SampleRuns } from '../../dist/src/tuner/benchmark/sample-runs.js';
import { varied } from '../../dist/src/tuner/candidate.js';
import { PerformanceModel } from '../../dist/src/tuner/model.js';
import { candidateOf, firstOfEachKind, partition, tilesOf } from '../../dist/src/tuner/search/partitions.js';
import { search } from '../../dist/src/tuner/search/search.js';
import { atBestDepth } from '../../dist/src/tuner/search/sift.js';
import { select } from '../../dist/src/tuner/select/select.js';
import { storeLinks } from '../../dist/src/tuner/store/links.js';
import { targetFor } from '../../dist/src/tuner/target.js';
import { subjectsOf } from '../../dist/src/tuner/timing/samples.js';
import { Trials } from '../../dist/src/tuner/timing/trials.js';
import { tuneInFull } from '../../dist/src/tuner/tune.js';
import { choices, orders } from './placements.js';
import { blindTo } from './quality.js';
import { heat } from './stencils.js';

const { shape, budget, topologyRuns, sweepSeconds, depths, repeats } = JSON.parse(process.argv[2]);
const TOPOLOGY_SECONDS = 20;
/** Tiles take some ten rounds to fall into their lasting rhythm. */
const SETTLED_SECONDS = budget / 25;
const stencil = heat(shape);

/** What `halocline topology` finds of shared links, borders and the host's copies, as text such as `01 23`. It stores them, as that does. */
async function topology(machine) {
  const prober = { machine, budget: new TimeBudget(machine, machine.now() + TOPOLOGY_SECONDS) };
  const links = await probeLinks(prober).finally(() => machine.endTransfers());
  storeLinks(prober, links, TOPOLOGY_SECONDS);
  const [shared, borders] = [links.shared, links.borders].map((list) =>
    list.map(({ devices }) => devices.join('')).sort(),
  );
  // The rig does not slow the host, so its copies are far too quick to show.
  const copies = links.host.copies.some((rate) => rate !== null) ? ['copies'] : [];
  return [...shared, ...borders.map((cards) => `border:${cards}`), ...copies].join(' ');
}

/** The tuner's own search, benchmark and selection, with the same speeds, but told that no link is special. */
async function blindPlan({ findings, model, target }, trials) {
  const blind = PerformanceModel.fitted(model.program, model.devices, {
    ...findings,
    links: blindTo(findings.links),
  });
  const time = new TimeBudget(trials.machine, trials.machine.now() + budget / 3);
  const { candidates } = search(
    blind,
    { maxDevices: Infinity, usualDevices: target.usualDevices },
    time.share(0.2),
  );
  const runs = new SampleRuns(trials, blind, candidates);
  const { timed } = await benchmark(runs, blind, candidates, { search: 'auto' }, time);
  return (await select(runs, blind, candidates[0], timed).finally(() => trials.close())).winner;
}

/** Every set of cards in each shape of grid, with up to four in every order. Those that cost alike are tried once. */
function setUpsToSweep(model) {
  const all = [...model.devices.keys()];
  const cuts = all
    .flatMap((fewer) => choices(all, all.length - fewer))
    .flatMap((cards) => {
      const grids = tilingsOf(shape, cards.length).filter(
        (tiles) => `${tiles}` === `${tiles.toSorted((a, b) => b - a)}`,
      );
      const alternating = [0, 1].flatMap((odd) => cards.filter((_, index) => index % 2 === odd));
      const placements = cards.length > 4 ? [cards, alternating] : [...orders(cards)];
      return placements.flatMap((owners) =>
        grids.map((tiles) => atBestDepth(model, partition(model, tiles, owners))),
      );
    });
  const kindOf = ({ cut, cost }) => `${tilesOf(cut)} ${Math.round(Math.log(cost) / Math.log(1.04))}`;
  return firstOfEachKind(
    cuts.sort((a, b) => a.cost - b.cost),
    kindOf,
  );
}

/**
 * Times each set-up at each depth, and the promising ones under each schedule and transfer order, with the tuned
 * kernels. It stops at those that the formula puts 40% behind the best timing, or when its time is up.
 */
async function sweep(model, trials) {
  const [timed, deadline] = [[], trials.machine.now() + sweepSeconds];
  const best = () => Math.min(...timed.map(({ seconds }) => seconds));
  for (const { cut, cost } of setUpsToSweep(model)) {
    if (cost > 1.4 * best()) break;
    if (timed.length > 0 && trials.machine.now() > deadline) return { timed, isWhole: false };
    const placed = candidateOf(model, cut, {
      haloDepth: depths.at(-1),
      schedule: 'overlap',
      transfers: 'concurrent',
    });
    const [trial] = await trials.open([placed]);
    const time = async (change) => {
      const { plan, devices } = varied(placed, change);
      const seconds = await trial.time(plan, 0.05);
      return timed[timed.push({ plan, devices, seconds }) - 1];
    };
    const quickest = (results) => results.sort((a, b) => a.seconds - b.seconds)[0];
    const [byDepth, bySchedule] = [[], []];
    for (const haloDepth of depths) byDepth.push(await time({ haloDepth, schedule: 'overlap' }));
    const { plan, seconds } = quickest(byDepth);
    if (placed.devices.length > 1 && seconds < 1.3 * best()) {
      for (const schedule of schedules.filter((name) => name !== 'overlap'))
        bySchedule.push(await time({ ...plan, schedule }));
      for (const transfers of ['per-device', 'serial'])
        await time({ ...quickest([...byDepth, ...bySchedule]).plan, transfers });
    }
    await trials.close();
  }
  return { timed, isWhole: true };
}

/** Each plan's seconds for a step of the whole volume, from fresh timings made in turn. Equal plans share them. */
async function interleaved(plans, trials) {
  const keys = plans.map(({ plan }) => JSON.stringify(plan));
  const distinct = plans.filter((_, index) => keys.indexOf(keys[index]) === index);
  const opened = [];
  for (const placed of distinct) opened.push(...(await trials.open([placed])));
  const timings = distinct.map(() => []);
  for (let repeat = 0; repeat < repeats; repeat++)
    for (const [index, trial] of opened.entries())
      timings[index].push(await trial.time(distinct[index].plan, SETTLED_SECONDS));
  await trials.close();
  return keys.map((key) => median(timings[distinct.indexOf(plans[keys.indexOf(key)])]));
}

/** The cells after an ordinary run, which takes the stored plan if it is given none. */
async function cellsAfter(steps, plan) {
  const fresh = heat(shape);
  const { data } = fresh.volume.fields.u;
  for (let cell = 0; cell < data.length; cell++) data[cell] = (cell * 7919) % 1013;
  const result = await run(fresh, { steps, plan });
  return { bytes: Buffer.from(data.buffer, data.byteOffset, data.byteLength), plan: result.plan };
}

const { machine } = await targetFor(compile(stencil), { devices: 'gpu' });
const topologies = [];
while (topologies.length < topologyRuns) topologies.push(await topology(machine));
const began = performance.now();
const tuning = await tuneInFull(stencil, { devices: 'gpu', budget });
const secondsToTune = (performance.now() - began) / 1000;
const { findings, model, target, result } = tuning;
const steps = 2 * result.plan.haloDepth + 1;
const [stored, alone] = [await cellsAfter(steps), await cellsAfter(steps, { devices: 'gpu:0' })];
const report = {
  topologies,
  secondsToTune,
  plan: result.plan,
  explanation: result.explanation,
  usesStoredPlan: JSON.stringify(stored.plan) === JSON.stringify(result.plan),
  sameBits: stored.bytes.equals(alone.bytes),
};

if (sweepSeconds > 0) {
  const trials = new Trials(target.machine, subjectsOf(stencil), budget);
  const blind = await blindPlan(tuning, trials);
  const { timed, isWhole } = await sweep(model, trials);
  const leaders = timed.toSorted((a, b) => a.seconds - b.seconds).slice(0, 3);
  const plans = [findings.winner, findings.usual, blind, ...leaders];
  const seconds = await interleaved(plans, trials);
  const errorOf = (placed, measured) => model.predict(placed).predicted / measured - 1;
  Object.assign(report, {
    seconds: {
      tuned: seconds[0],
      usual: seconds[1],
      blind: seconds[2],
      swept: Math.min(...seconds.slice(3)),
    },
    swept: { plans: timed.length, isWhole, best: leaders[0].plan },
    errors: plans.map((placed, index) => errorOf(placed, seconds[index])),
    sweepErrors: timed.map((placed) => errorOf(placed, placed.seconds)),
  });
}
console.log(JSON.stringify(report));
