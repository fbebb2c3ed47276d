import { leastBy, sum } from '../../plan/numbers.js';
import { formatShape } from '../../system/format.js';
import {
  describeSharing,
  distinctNames,
  formatDuration,
  formatUncertain,
  listed,
} from '../../topology/describe.js';
import { noiseIn, TIE } from '../benchmark/estimate.js';
import { type Candidate, type Findings, isSamePlan, type Timed } from '../candidate.js';
import type { PerformanceModel } from '../model.js';
import { isOpenRival } from '../select/select.js';
import { mainCause, streams } from './causes.js';

const percent = (share: number): string => `${(100 * share).toFixed(share < 0.095 ? 1 : 0)}%`;
const times = (factor: number): string => `${factor.toFixed(factor < 9.95 ? 2 : 0)}×`;

/** Half the width of the 95% interval of a time: its own doubt, and that of the level that all the timings set. */
function marginOf({ winner, others }: Findings, { seconds, doubt, measured }: Timed): number {
  const all = [winner, ...others];
  const noise = noiseIn(all);
  const level = noise / sum(all.map((each) => each.measured.samples));
  return 2 * seconds * (Math.sqrt(Math.min(noise / measured.samples, doubt ** 2 + level)) || doubt);
}

/** A plan's time for a step: as estimated if it was run, and otherwise predicted, with the winner's correction. */
export function timeOf(findings: Findings, candidate: Candidate): { seconds: number; text: string } {
  const { winner, others } = findings;
  const run = [winner, ...others].find((each) => isSamePlan(each, candidate));
  if (run) return { seconds: run.seconds, text: formatUncertain(run.seconds, marginOf(findings, run)) };
  const seconds = (candidate.predicted * winner.seconds) / winner.predicted;
  return { seconds, text: `${formatDuration(seconds)}, predicted and not timed` };
}

/** The best plan on one device. A prediction counts only if no plan was run on that device. */
export function bestAlone(findings: Findings): Candidate | undefined {
  const { winner, others, alone } = findings;
  const run = [winner, ...others].filter(({ devices, isWrong }) => !isWrong && devices.length === 1);
  const predicted = alone && !run.some(({ devices }) => devices[0] === alone.devices[0]) ? [alone] : [];
  // A winner on one device was preferred to all the rest, ties included.
  return run[0] === winner
    ? winner
    : leastBy([...run, ...predicted], (each) => timeOf(findings, each).seconds);
}

/** A plan's parts in words, so that two plans can be told apart by the parts that differ. */
function partsOf(model: PerformanceModel, candidate: Candidate, names: readonly string[]): string[] {
  const { plan, devices } = candidate;
  const threads = (index: number) => (plan.threads[index] > 1 ? ` (${plan.threads[index]} threads)` : '');
  const inTileOrder = [...new Set(plan.placement)]
    .map((index) => names[devices[index]] + threads(index))
    .join(', ');
  const kernels = plan.kernels.map((kernel, index) => {
    const usual = JSON.stringify(model.devices[devices[index]].rules.complete(model.program, {}));
    return ['{}', usual].includes(JSON.stringify(kernel)) ? 'default' : JSON.stringify(kernel);
  });
  const distinct = [...new Set(kernels)].join(' ');
  return [
    devices.length > 4 ? inTileOrder.replaceAll(', gpu:', ', ') : inTileOrder,
    `${formatShape(plan.tiles)} tiles${streams(model, candidate) ? ', streamed' : ''}`,
    `halo depth ${plan.haloDepth}`,
    plan.schedule,
    `${plan.transfers} transfers`,
    distinct === 'default' ? 'default kernels' : `kernels ${distinct}`,
  ];
}

function whyItLost(model: PerformanceModel, winner: Timed, loser: Timed): string {
  if (loser.isWrong)
    return "its output differed from the default plan's. That is a fault in Halocline or a driver";
  const behind = loser.seconds / winner.seconds - 1;
  const kept = winner.isDefault
    ? 'the default stays'
    : behind > TIE
      ? 'the likelier was taken'
      : 'the simpler was taken';
  if (isOpenRival(winner, loser)) return `the timings were too few to tell the two apart, so ${kept}`;
  if (Math.abs(behind) < Math.max(TIE, 2 * Math.hypot(winner.doubt, loser.doubt)))
    return `within ${percent(Math.max(0.001, Math.abs(behind)))}, which is too close to call, so ${kept}`;
  const margin = behind < 1 ? `${percent(behind)} slower` : `${times(behind + 1)} the time`;
  if (model.program.solver) return margin;
  return loser.predicted / winner.predicted - 1 < behind / 3
    ? `${margin} when run, for a cause that the model lacks`
    : `${margin}, mostly because ${mainCause(model, winner, loser)}`;
}

function leftOut(model: PerformanceModel, { winner }: Findings, names: readonly string[]): string[] {
  const rates = model.devices.map(({ threads }, device) => threads * model.rateOf(device));
  const fastest = Math.max(...winner.devices.map((device) => rates[device]));
  const unused = [...names.keys()].filter((device) => !winner.devices.includes(device));
  const slow = unused.filter((device) => rates[device] < fastest / 4);
  const rest = unused.filter((device) => !slow.includes(device)).map((device) => names[device]);
  return [
    ...slow.map(
      (device) =>
        `Left out: ${names[device]}, which has ${percent(rates[device] / fastest)} of the fastest device's speed.`,
    ),
    ...(rest.length > 0
      ? [`Left out: ${listed(rest)}. No plan with more devices, of those allowed, came out faster.`]
      : []),
  ];
}

/** How the result was reached, and how far to trust it. */
function method(findings: Findings): string[] {
  const {
    interfaces = [],
    loops = [],
    search,
    depthTimings,
    startedFrom,
    sample,
    shape,
    budgetNeeded,
  } = findings;
  const depths = depthTimings.length;
  return [
    ...interfaces.map((race) => {
      const [kept, other] = race.map(
        ({ name, measured }) => `${name} (${formatUncertain(measured.mean, measured.margin)})`,
      );
      return `Of its two interfaces, ${kept} was taken over ${other}, by a step of a sample.`;
    }),
    depths > 0
      ? `The ${search} search timed ${depths} halo depth${depths === 1 ? '' : 's'}.`
      : 'There was no time to search for the halo depth.',
    ...loops.map(
      ({ name, steps }) =>
        `Times are for a step in which ${name} does ${steps} iteration${steps === 1 ? '' : 's'}.`,
    ),
    ...(startedFrom ? [`It started from the plan stored for ${formatShape(startedFrom)}.`] : []),
    ...(`${sample}` === `${shape}`
      ? []
      : [`To keep to the budget, plans ran on ${formatShape(sample)} cells, and their times are scaled up.`]),
    ...(budgetNeeded
      ? [`The budget was too short to decide. About ${budgetNeeded} s would do (--budget ${budgetNeeded}).`]
      : []),
  ];
}

export interface Explanation {
  readonly plan: string;
  /** The plan's time for a step, with its uncertainty. */
  readonly time: string;
  /** Gains, devices left out, shared links and how the result was reached: a sentence each. */
  readonly notes: string[];
  readonly runnersUp: { difference: string; time: string; why: string }[];
}

export function explain(model: PerformanceModel, findings: Findings): Explanation {
  const { winner, others, usual } = findings;
  const names = distinctNames(findings.devices);
  const gain = (rival: Candidate | undefined, what: string): string => {
    if (!rival) return `${what[0].toUpperCase()}${what.slice(1)} does not fit in memory.`;
    if (isSamePlan(rival, winner)) return `It is ${what}.`;
    const { seconds, text } = timeOf(findings, rival);
    return `${times(seconds / winner.seconds)} the speed of ${what} (${text}).`;
  };
  const winners = partsOf(model, winner, names);
  return {
    plan: winners.join('; '),
    time: timeOf(findings, winner).text,
    notes: [
      gain(usual, 'the default plan'),
      gain(bestAlone(findings), 'the best plan on one device'),
      ...leftOut(model, findings, names),
      ...describeSharing(findings.links, names),
      ...method(findings),
    ],
    runnersUp: others.map((loser) => {
      const parts = partsOf(model, loser, names).filter((part, index) => part !== winners[index]);
      const difference =
        (loser.isDefault ? 'the default: ' : '') + (parts.join('; ') || 'other tile sizes or placement');
      return { difference, time: timeOf(findings, loser).text, why: whyItLost(model, winner, loser) };
    }),
  };
}

/** The explanation as lines for a terminal. */
export function linesOf({ plan, time, notes, runnersUp }: Explanation): string[] {
  const losers = runnersUp.map((loser) => `  ${loser.difference} (${loser.time}): ${loser.why}.`);
  return [
    `Plan: ${plan}.`,
    `A step takes ${time}, with 95% confidence.`,
    ...notes,
    ...(losers.length > 0 ? ['Runners-up, by how they differ:', ...losers] : []),
  ];
}
