import type { CompletePlan } from '../plan/plan.js';
import type { Program } from '../stencil/program.js';
import { formatShape } from '../system/format.js';
import { describeSharing, distinctNames, formatDuration, listed } from '../topology/describe.js';
import { computeSeconds } from '../topology/simulator/execute.js';
import { workloadOf } from '../topology/simulator/workload.js';
import { sum } from '../topology/statistics.js';
import { product } from '../volume/box.js';
import type { Standing } from './confirm.js';
import { type Findings, isSamePlan, knowledgeOf } from './find-plan.js';
import { type Candidate, type Knowledge, layoutOf, USUAL_DEPTH } from './layout.js';
import type { Ranked } from './rank.js';
import { demandOf } from './rough-cost.js';

const percent = (share: number): string => `${(100 * share).toFixed(share < 0.095 ? 1 : 0)}%`;
const times = (factor: number): string => `${factor.toFixed(factor < 9.95 ? 2 : 0)}×`;

/** A plan's seconds for a step: as judged if it was run, and otherwise predicted, with the winner's correction. */
export function secondsOf(
  { winner, others }: Findings,
  candidate: Ranked,
): { seconds: number; wasRun: boolean } {
  const run = [winner, ...others].find((entry) => isSamePlan(entry, candidate));
  return {
    seconds: run?.seconds ?? (candidate.predicted * winner.seconds) / winner.predicted,
    wasRun: run !== undefined,
  };
}

/** The best plan on one device, preferring one that was run. */
export function bestAlone({ winner, others, alone }: Findings): Ranked | undefined {
  return (
    [winner, ...others].find(({ devices }) => devices.length === 1 && devices[0] === alone?.devices[0]) ??
    alone
  );
}

/** A plan's parts in words, so that two plans can be told apart by the parts that differ. */
function partsOf({ plan, devices }: Candidate, names: readonly string[]): string[] {
  const threads = (place: number) => (plan.threads[place] > 1 ? ` (${plan.threads[place]} threads)` : '');
  const inTileOrder = [...new Set(plan.placement)].map((place) => names[devices[place]] + threads(place));
  const kernels = [...new Set(plan.kernels.map((kernel) => JSON.stringify(kernel)))].join(' ');
  return [
    inTileOrder.length > 4 ? inTileOrder.join(', ').replaceAll(', gpu:', ', ') : inTileOrder.join(', '),
    `${formatShape(plan.tiles)} tiles`,
    `halo depth ${plan.haloDepth}`,
    plan.schedule,
    `${plan.transfers} transfers`,
    kernels === '{}' ? 'default kernels' : `kernels ${kernels}`,
  ];
}

export function describePlan(candidate: Candidate, names: readonly string[]): string {
  return partsOf(candidate, names).join('; ');
}

/** Where the model says a step's time goes on the busiest tile, in seconds. They add up to the prediction. */
function causesOf(known: Knowledge, entry: Ranked): Record<string, number> {
  const plan: CompletePlan = entry.plan;
  const { owners } = layoutOf(entry);
  const { speeds } = known.modelAt(plan.haloDepth);
  const jobs = workloadOf(known.program, plan).typical.filter(({ kind }) => kind === 'compute');
  const [cells, launches] = [owners.map(() => 0), owners.map(() => 0)];
  for (const job of jobs) {
    cells[job.tile] += job.amount / plan.haloDepth;
    launches[job.tile] += job.launches / plan.haloDepth;
  }
  const busy = owners.map((device, tile) => computeSeconds(speeds[device], cells[tile], launches[tile]));
  const tile = busy.indexOf(Math.max(...busy));
  const computing = computeSeconds(speeds[owners[tile]], cells[tile], 0);
  const useful = (product(known.program.shape) * demandOf(known.program).passes) / (sum(cells) || 1);
  return {
    'its busiest device has more work': computing * useful,
    'it recomputes more halo cells': computing * (1 - useful),
    'it starts more kernels': busy[tile] - computing,
    'it waits longer for halos': entry.predicted - busy[tile],
  };
}

function whyItLost(known: Knowledge, winner: Standing, loser: Standing): string {
  if (loser.isWrong)
    return "its output differed from the default plan's. That is a fault in Halocline or a driver";
  const behind = loser.seconds / winner.seconds - 1;
  if (behind < Math.max(0.01, loser.doubt)) return 'a tie, so the simpler plan won';
  const margin = behind < 1 ? `${percent(behind)} slower` : `${times(behind + 1)} the time`;
  if (loser.predicted / winner.predicted - 1 < behind / 3)
    return `${margin} when run, for a cause that the model lacks`;
  const [its, winners] = [causesOf(known, loser), causesOf(known, winner)];
  const [cause] = Object.keys(its).sort((a, b) => its[b] - winners[b] - (its[a] - winners[a]));
  return `${margin}, mostly because ${cause}`;
}

export interface Explanation {
  readonly plan: string;
  /** Gains, devices left out, shared links and how the result was reached: a sentence each. */
  readonly notes: string[];
  readonly runnersUp: { difference: string; seconds: number; why: string }[];
}

function leftOut(known: Knowledge, { winner }: Findings, names: readonly string[]): string[] {
  const { speeds } = known.modelAt(USUAL_DEPTH);
  const rates = known.devices.map(({ threads }, device) => threads / speeds[device].secondsPerCell);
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

export function explain(program: Program, findings: Findings): Explanation {
  const { winner, others, usual, sample, startedFrom, depthTimings, search } = findings;
  const known = knowledgeOf(program, findings);
  const names = distinctNames(findings.devices);
  const gain = (rival: Ranked | undefined, what: string): string => {
    if (!rival) return `${what[0].toUpperCase()}${what.slice(1)} does not fit in memory.`;
    if (isSamePlan(rival, winner)) return `It is ${what}.`;
    const { seconds, wasRun } = secondsOf(findings, rival);
    return `${times(seconds / winner.seconds)} the speed of ${what} (${formatDuration(seconds)} a step${wasRun ? '' : ', predicted'}).`;
  };
  const winners = partsOf(winner, names);
  return {
    plan: describePlan(winner, names),
    notes: [
      gain(usual, 'the default plan'),
      gain(bestAlone(findings), 'the best plan on one device'),
      ...leftOut(known, findings, names),
      ...describeSharing(findings.links, names),
      `The ${search} search timed ${depthTimings.length} halo depth${depthTimings.length === 1 ? '' : 's'}.`,
      ...(startedFrom ? [`It started from the plan stored for ${formatShape(startedFrom)}.`] : []),
      ...(`${sample}` === `${program.shape}`
        ? []
        : [
            `To keep to the budget, plans ran on ${formatShape(sample)} cells, and their times are scaled up.`,
          ]),
    ],
    runnersUp: others.map((loser) => {
      const parts = partsOf(loser, names).filter((part, place) => part !== winners[place]);
      const difference =
        (loser.isDefault ? 'the default: ' : '') + (parts.join('; ') || 'other tile sizes or places');
      return { difference, seconds: loser.seconds, why: whyItLost(known, winner, loser) };
    }),
  };
}

/** The explanation as lines for a terminal. */
export function linesOf({ plan, notes, runnersUp }: Explanation): string[] {
  const losers = runnersUp.map(
    ({ difference, seconds, why }) => `  ${difference} (${formatDuration(seconds)}): ${why}.`,
  );
  return [
    `Plan: ${plan}.`,
    ...notes,
    ...(losers.length > 0 ? ['Runners-up, by how they differ:', ...losers] : []),
  ];
}
