import type { Kernel } from '../plan/plan.js';
import { bytesInSlots } from '../stencil/program.js';
import type { Allowance } from '../topology/allowance.js';
import type { Trial } from '../topology/machine.js';
import type { Speed } from '../topology/simulator/execute.js';
import { type Estimate, isClearlyLess, leastBy, mean, pool, scaled } from '../topology/statistics.js';
import { product } from '../volume/box.js';
import { type Candidate, completed, USUAL_DEPTH, varied } from './layout.js';
import { race } from './race.js';
import { demandOf } from './rough-cost.js';
import { shrunk, type Study } from './study.js';

/** One worker's speed in rounds of one step, and of `USUAL_DEPTH` steps. */
export interface DeviceSpeed {
  readonly shallow: Speed;
  readonly deep: Speed;
  readonly kernel: Kernel;
}

/** What a round costs beyond its steps is spread over them, so speeds follow 1 / depth. */
export function speedAt({ shallow, deep }: DeviceSpeed, depth: number): Speed {
  const part = (1 / depth - 1 / USUAL_DEPTH) / (1 - 1 / USUAL_DEPTH);
  const blend = (key: keyof Speed) => Math.max(deep[key] / 2, deep[key] + part * (shallow[key] - deep[key]));
  return { secondsPerCell: blend('secondsPerCell'), secondsPerLaunch: blend('secondsPerLaunch') };
}

/** So few cells that starting a step is most of its cost. */
const TINY = 2 ** 14;
/** For that reason, a larger volume does at least this many times more cells a second. */
const LARGER_IS_FASTER = 4;
/** Depth must change a timing by this factor to be believed. */
const DEPTH_MATTERS = 1.2;
/** Kernel settings are timed this many at once, to bound scratch memory. */
const HEAT = 3;
/** A device this many times slower than the best is not worth the time that its kernels would take. */
const HOPELESS = 10;

function alone(study: Study, device: number, cells: number): Candidate {
  const { program } = study.subjectAt(shrunk(study.subject.program.shape, cells));
  return completed(program, study.machine.devices, [device], { haloDepth: USUAL_DEPTH });
}

const cellsOfWorker = ({ plan }: Candidate): number =>
  product(plan.tileSizes.map((sizes) => mean(sizes) * sizes.length)) / plan.threads[0];

/** Each candidate's time for a step in shallow and in deep rounds. Where depth does not matter they are one. */
async function timeDepths(
  study: Study,
  candidates: Candidate[],
  trials: Trial[],
  allowance: Allowance,
  rounds: number,
) {
  const runners = candidates.flatMap(({ plan }, place) =>
    [1, USUAL_DEPTH].map((haloDepth) => ({ trial: trials[place], variant: { ...plan, haloDepth } })),
  );
  const timings = await race(study, runners, allowance, { rounds });
  return candidates.map((_, place) => {
    const [shallow, deep] = timings.slice(2 * place);
    const both = pool([shallow, deep]);
    return shallow.mean > DEPTH_MATTERS * deep.mean ? { shallow, deep } : { shallow: both, deep: both };
  });
}

/** The quickest kernel settings, and their time as a share of the default's. The default stays unless another is clearly better. */
async function raceKernels(
  study: Study,
  candidate: Candidate,
  trial: Trial,
  others: Kernel[],
  allowance: Allowance,
) {
  let best = { kernel: {} as Kernel, trial };
  let share = 1;
  while (others.length > 0 && allowance.affords(2 * study.secondsToOpen)) {
    const kernels = others.splice(
      0,
      Math.min(HEAT, Math.floor(allowance.secondsLeft / (2 * study.secondsToOpen))) || 1,
    );
    const trials = await study.open(kernels.map((kernel) => varied(candidate, { kernels: [kernel] })));
    const field = [best, ...kernels.map((kernel, place) => ({ kernel, trial: trials[place] }))];
    const runners = field.map((entry) => ({ trial: entry.trial, variant: candidate.plan }));
    const timings = await race(study, runners, allowance, { rounds: 5, dropLosers: true });
    const leader = leastBy([...field.keys()], (place) => timings[place].mean);
    if (isClearlyLess(timings[leader], timings[0])) {
      best = field[leader];
      share *= timings[leader].mean / timings[0].mean;
    }
    await study.close(
      field.flatMap((entry) => (entry === best || entry.trial === trial ? [] : [entry.trial])),
    );
  }
  if (best.trial !== trial) await study.close([best.trial]);
  return { kernel: best.kernel, share };
}

/** Between these ratios of speed, it is for the confidence intervals to say whether two devices differ. */
const [ALIKE, SURELY_UNLIKE] = [1.02, 1.3];

/** Groups of places whose estimates no clear gap separates. Noise alone should not make tiles uneven. */
function alikeGroups(estimates: readonly Estimate[]): number[][] {
  const groups: number[][] = [];
  let last: Estimate | undefined;
  for (const place of [...estimates.keys()].sort((a, b) => estimates[a].mean - estimates[b].mean)) {
    const ratio = estimates[place].mean / (last?.mean ?? 0);
    if (!last || ratio > SURELY_UNLIKE || (ratio > ALIKE && isClearlyLess(last, estimates[place])))
      groups.push([]);
    groups[groups.length - 1].push(place);
    last = estimates[place];
  }
  return groups;
}

/** Times the stencil on each device alone, on a tiny volume and then on as large a one as the budget allows. */
export async function probeSpeeds(
  study: Study,
  allowance: Allowance,
  knownKernels?: readonly Kernel[],
): Promise<DeviceSpeed[]> {
  const { machine, subject } = study;
  const tiny = machine.devices.map((_, device) => alone(study, device, TINY));
  const tinyTrials = await study.open(tiny);
  const tinyTimes = await timeDepths(study, tiny, tinyTrials, allowance.share(0.15), 1);
  // A lone device has no rival to be weighed against, so when time is short a rough speed will do.
  const staysTiny = machine.devices.length === 1 && !allowance.affords(study.secondsToOpen);
  if (!staysTiny) await study.close();

  const large = machine.devices.map(({ memory }, device) => {
    if (staysTiny) return tiny[device];
    const bytes = Math.min(study.scratchBytes, (memory ?? Infinity) / (HEAT + 2));
    const inTime =
      (LARGER_IS_FASTER * cellsOfWorker(tiny[device]) * study.longestStep) / tinyTimes[device].deep.mean;
    return alone(study, device, Math.min(inTime, bytes / bytesInSlots(subject.program)));
  });
  const trials = staysTiny ? tinyTrials : await study.open(large);
  const times = await timeDepths(study, large, trials, allowance.share(0.3), 3);
  const perCell = () => times.map(({ deep }, device) => scaled(deep, 1 / cellsOfWorker(large[device])));

  const slowness = perCell().map(({ mean }, device) => mean / large[device].plan.threads[0]);
  const models = machine.devices.map(({ model }) => model);
  const kernels = large.map(({ plan }) => plan.kernels[0]);
  const worthTiming = [...models.keys()].filter(
    (device) =>
      models.indexOf(models[device]) === device && slowness[device] < HOPELESS * Math.min(...slowness),
  );
  for (const [place, device] of worthTiming.entries()) {
    const part = allowance.share(1 / (worthTiming.length - place));
    const others = knownKernels
      ? [knownKernels[device]].filter((kernel) => Object.keys(kernel).length > 0)
      : await machine.kernels(device, subject.program);
    const { kernel, share } = await raceKernels(study, large[device], trials[device], others, part);
    for (const twin of [...models.keys()].filter((other) => models[other] === models[device])) {
      kernels[twin] = kernel;
      times[twin] = { shallow: times[twin].shallow, deep: scaled(times[twin].deep, share) };
    }
  }
  await study.close();

  const passes = Math.max(1, demandOf(subject.program).passes);
  const speeds: DeviceSpeed[] = [];
  for (const group of alikeGroups(perCell())) {
    const [shallow, deep] = (['shallow', 'deep'] as const).map((depth): Speed => {
      const [few, many] = [tiny, large].map((list) =>
        mean(group.map((device) => cellsOfWorker(list[device]))),
      );
      const [short, long] = [tinyTimes, times].map((list) =>
        mean(group.map((device) => list[device][depth].mean)),
      );
      // Without a slope to go by, a tiny volume is nearly all launch, and a sample kept tiny by its slowness all cells.
      const isTiny = product(subject.program.shape) <= 2 * TINY;
      const slope =
        many > 2 * few
          ? Math.max((long - short) / (many - few), long / many / 4)
          : long / many / (isTiny ? 20 : 1);
      return {
        secondsPerCell: slope / passes,
        secondsPerLaunch: Math.max(0, Math.min(short, long) - few * slope) / passes,
      };
    });
    for (const device of group) speeds[device] = { shallow, deep, kernel: kernels[device] };
  }
  return speeds;
}
