import { type SearchName, searches } from '../plan/depth-search/searches.js';
import type { Allowance } from '../topology/allowance.js';
import { mean, pool, scaled, sum } from '../topology/statistics.js';
import { outputsAgree } from './check-output.js';
import { type Entry, standings, type Verdict } from './judge.js';
import { type Candidate, type Knowledge, varied } from './layout.js';
import { predict } from './rank.js';
import type { Study } from './study.js';
import { type Finalist, Track } from './track.js';

export interface DepthTiming {
  readonly depth: number;
  readonly seconds: number;
}

export interface Standing extends Entry, Verdict {
  /** Whether it was passed over because its output differed from the default plan's. */
  readonly isWrong: boolean;
}

export interface Confirmed {
  readonly winner: Standing;
  /** From best to worst. */
  readonly others: Standing[];
  readonly search: SearchName;
  /** The plan whose depth was searched, and what the search measured. */
  readonly searched: Candidate;
  readonly depthTimings: DepthTiming[];
  /** The shape that the runs used. */
  readonly sample: number[];
}

/** Which search to use for the depths up to `max`, and from where. */
export type SearchChoice = (max: number, leader: Candidate) => { search: SearchName; start: number };

const [HEAT_ROUNDS, FINAL_ROUNDS] = [3, 4];

/** Adds a final's timings to the heats'. The machine may have drifted between them, so their levels are matched. */
function withFinal(heats: readonly Entry[], final: readonly Entry[]): Entry[] {
  const inFinal = (entry: Entry) => final.find(({ plan }) => plan === entry.plan);
  const drift = mean(
    heats.filter(inFinal).map((entry) => inFinal(entry)!.measured.mean / entry.measured.mean),
  );
  const updated = heats.map((entry) => {
    const measured = [scaled(entry.measured, drift), ...(inFinal(entry) ? [inFinal(entry)!.measured] : [])];
    return { ...entry, measured: pool(measured) };
  });
  return [...updated, ...final.filter((entry) => !heats.some(({ plan }) => plan === entry.plan))];
}

async function matches(
  track: Track,
  known: Knowledge,
  reference: Finalist,
  entry: Finalist,
): Promise<boolean> {
  if (entry.plan === reference.plan) return true;
  // Enough steps to swap, and to go on from what was swapped.
  const steps = entry.plan.haloDepth + 2;
  // One after the other, since they may share their workers.
  const expected = await track.of(reference).trial.output(reference.plan, steps);
  const actual = await track.of(entry).trial.output(entry.plan, steps);
  const isOneKind =
    new Set([...reference.devices, ...entry.devices].map((device) => known.devices[device].model)).size === 1;
  return outputsAgree(expected, actual, isOneKind);
}

/**
 * Runs the finalists: heats for all, a search for the leader's halo depth, and a final.
 * The first of them is a default plan, whose output the winner's must match.
 */
export async function confirm(
  study: Study,
  known: Knowledge,
  finalists: readonly Finalist[],
  chooseSearch: SearchChoice,
  allowance: Allowance,
): Promise<Confirmed> {
  const track = new Track(study, known, finalists);
  const secondsFor = (field: readonly Finalist[]) => sum(field.map((each) => track.secondsToTime(each)));
  const opened = await track.open(finalists, allowance.share(0.45));
  const forHeats = allowance.share(0.3);
  const field = opened.filter(
    (_, place) => place < 2 || forHeats.affords(2 * secondsFor(opened.slice(0, place + 1))),
  );
  const heats = standings(await track.race(field, forHeats, HEAT_ROUNDS));

  const [leader] = heats;
  const atDepth = (haloDepth: number): Finalist => ({
    ...predict(known, varied(leader, { haloDepth })),
    isDefault: false,
  });
  const max = track.of(leader).maxDepth;
  const { search, start } = chooseSearch(max, leader);
  const searching = searches[search]({ max, start: Math.min(start, max) });
  const depthTimings: DepthTiming[] = [];
  const forSearch = allowance.share(0.45);
  for (let step = searching.next(); !step.done;) {
    const next = [atDepth(step.value)];
    if (!forSearch.affords(secondsFor(next))) break;
    const [{ measured }] = await track.race(next, forSearch, 1);
    depthTimings.push({ depth: step.value, seconds: measured.mean });
    step = searching.next(measured.mean);
  }

  const last: Finalist[] = heats.filter((entry, place) => place < 2 || entry.isDefault);
  const [found] = depthTimings.toSorted((a, b) => a.seconds - b.seconds);
  if (found && found.depth !== leader.plan.haloDepth) last.push(atDepth(found.depth));
  const forFinal = allowance.share(0.65);
  const hasFinal = last.length > 1 && forFinal.affords(1.5 * secondsFor(last));
  const entries = hasFinal ? withFinal(heats, await track.race(last, forFinal, FINAL_ROUNDS)) : heats;

  const table = standings(entries).map((entry) => ({ ...entry, isWrong: false }));
  // The reference matches itself, so this ends.
  let place = 0;
  while (!(await matches(track, known, finalists[0], table[place]))) table[place++].isWrong = true;
  const [winner] = table.splice(place, 1);
  const searched = { plan: leader.plan, devices: leader.devices };
  return { winner, others: table, search, searched, depthTimings, sample: track.sample };
}
