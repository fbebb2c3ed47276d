/** What a message between two devices takes beyond going up and coming down: the host's own costs, and borders. */
import { secondsFor } from '../../plan/cost/curve.js';
import { type Border, CHUNK_BYTES, type HostCosts, type LinkModel, Routes } from '../../plan/cost/links.js';
import { groupsBy } from '../machine.js';
import { median } from '../statistics.js';
import {
  CONFIRMING,
  type Ends,
  LARGE_MESSAGE,
  largestMessage,
  meanOf,
  nearlyLeastOf,
  pairsOf,
  type Prober,
  sampleSets,
  SLOWED,
  SMALL_MESSAGE,
  timeSets,
} from './sampling.js';

/** Each item with the next, and the last with the first. Two make one pair. */
function ringOf(devices: readonly number[]): Ends[] {
  const pairs = devices.map((from, index): Ends => [from, devices[(index + 1) % devices.length]]);
  return devices.length > 2 ? pairs : pairs.slice(0, devices.length - 1);
}

/** One chunk passes its legs in turn, so that their times add up. */
function chunkBetween(routes: Routes, [from, to]: Ends) {
  const bytes = Math.min(
    CHUNK_BYTES,
    largestMessage(CHUNK_BYTES, routes.secondsInTurn(from, to, CHUNK_BYTES)),
  );
  return { from, to, bytes };
}

/** For each pair, the seconds of a small message that the routes do not explain. */
async function extraLatencies(prober: Prober, routes: Routes, pairs: readonly Ends[]): Promise<number[]> {
  const seconds = await timeSets(
    prober,
    pairs.map(([from, to]) => [{ from, to, bytes: SMALL_MESSAGE }]),
    3,
  );
  return pairs.map((ends, index) =>
    Math.max(0, seconds[index][0] - routes.secondsInTurn(...ends, SMALL_MESSAGE)),
  );
}

/** A chunk's time, and what the routes explain of it. Its two halves are timed in turn with it, so drift cancels. */
async function timeChunk(prober: Prober, routes: Routes, ends: Ends) {
  const chunk = chunkBetween(routes, ends);
  const sets = [[chunk], [{ ...chunk, to: null }], [{ ...chunk, from: null }]];
  const timings = (await sampleSets(prober, sets, CONFIRMING.rounds, CONFIRMING.least)).flat();
  const across = routes.across(...ends);
  const [usual, quickest] = [meanOf, nearlyLeastOf].map((typical) => {
    const [seconds, up, down] = timings.map(typical);
    return { seconds, explained: up + down + (across ? secondsFor(across.curve, chunk.bytes) : 0) };
  });
  const isSlowed =
    usual.seconds > SLOWED * usual.explained && quickest.seconds > Math.sqrt(SLOWED) * quickest.explained;
  return { bytes: chunk.bytes, ...usual, isSlowed };
}

/** The rate of whatever slows a pair beyond the routes, if anything does. One look clears most; suspects get more. */
async function unexplainedRate(prober: Prober, routes: Routes, ends: Ends): Promise<number | undefined> {
  const chunk = chunkBetween(routes, ends);
  const [[glance]] = await timeSets(prober, [[chunk]], 1);
  if (glance < SLOWED * routes.secondsInTurn(...ends, chunk.bytes)) return undefined;
  const { bytes, seconds, explained, isSlowed } = await timeChunk(prober, routes, ends);
  return isSlowed ? bytes / (seconds - explained) : undefined;
}

/** A cost that grows with a message's size shows only on pairs whose own links are about the fastest. */
const SENSITIVE = 1.3;

const secondsPerByte = (routes: Routes, ends: Ends): number =>
  routes.secondsInTurn(...ends, LARGE_MESSAGE) / LARGE_MESSAGE;

function mostSensitive(routes: Routes, pairs: readonly Ends[]): Ends[] {
  const least = Math.min(...pairs.map((ends) => secondsPerByte(routes, ends)));
  return pairs.filter((ends) => secondsPerByte(routes, ends) < SENSITIVE * least);
}

const MOST_PAIRS = 4;

/** Workers of one family copy alike, so their copies are whatever slows even the quickest pair that they are in. */
export async function measureHostCosts(prober: Prober, ports: LinkModel['ports']): Promise<HostCosts> {
  const { machine } = prober;
  const hosts = groupsBy(machine, ({ host }) => host.name);
  const copies = ports.map((): number | null => null);
  const bare = { ports, shared: [], borders: [] };
  const latency = median(await extraLatencies(prober, new Routes(bare), hosts.flatMap(ringOf))) ?? 0;
  const routes = new Routes({ ...bare, host: { latency, copies } });
  const pairs = hosts.flatMap(pairsOf);
  for (const family of groupsBy(machine, ({ capabilities }) => capabilities.family)) {
    const within = pairs.filter((ends) => ends.every((end) => family.includes(end)));
    const own = within.length > 0 ? within : pairs.filter((ends) => ends.some((end) => family.includes(end)));
    let quickest = 0;
    for (const ends of mostSensitive(routes, own).slice(0, MOST_PAIRS)) {
      if (quickest === Infinity || (quickest > 0 && !prober.budget.affords())) break;
      quickest = Math.max(quickest, (await unexplainedRate(prober, routes, ends)) ?? Infinity);
    }
    if (quickest > 0 && quickest < Infinity) for (const device of family) copies[device] = quickest;
  }
  return { latency, copies };
}

/** Whether messages between two islands take clearly longer than ones within an island that would show it as well. */
async function areApart(
  prober: Prober,
  routes: Routes,
  islands: readonly number[][],
  between: Ends,
): Promise<boolean> {
  const [inner] = mostSensitive(routes, islands.flatMap(pairsOf));
  if (!inner || secondsPerByte(routes, inner) > SENSITIVE * secondsPerByte(routes, between)) return false;
  const [across, within] = [await timeChunk(prober, routes, between), await timeChunk(prober, routes, inner)];
  const shared = Math.max(0, within.seconds - within.explained) * Math.max(1, across.bytes / within.bytes);
  return across.isSlowed && across.seconds - shared > SLOWED * across.explained;
}

/** Groups one host's cards so that, within a group, a message costs no more than the model already says. */
export async function inferIslands(
  prober: Prober,
  model: LinkModel,
  cards: readonly number[],
): Promise<number[][]> {
  const routes = new Routes(model);
  const islands: number[][] = [];
  const islandOf = async (card: number): Promise<number[] | undefined> => {
    for (const island of islands.toReversed()) {
      if (!prober.budget.affords() || !(await unexplainedRate(prober, routes, [island[0], card])))
        return island;
    }
    return undefined;
  };
  for (const card of cards) {
    const island = await islandOf(card);
    if (island) island.push(card);
    else islands.push([card]);
  }
  // What slows all pairs alike is the workers' own doing, even where it is too little to have been found as that.
  const confirmed = islands.slice(0, 1).map((island) => [...island]);
  for (const island of islands.slice(1)) {
    // A busy spell of the host can pass once.
    const isApart = () => areApart(prober, routes, islands, [islands[0][0], island[0]]);
    if ((await isApart()) && (await isApart())) confirmed.push(island);
    else confirmed[0].push(...island);
  }
  return confirmed;
}

/** However little a crossing adds, its rate stays finite: this share of the whole transfer's time. */
const LEAST_EXCESS = 0.01;

/** Times a message from each group to the next, and puts what the model does not explain on their borders. */
export async function measureBorders(
  prober: Prober,
  model: LinkModel,
  groups: readonly (readonly number[])[],
): Promise<Border[]> {
  const routes = new Routes(model);
  const pairs = ringOf(groups.map(([first]) => first));
  if (pairs.length === 0) return [];
  const crossings: Omit<Border, 'devices'>[] = [];
  for (const [index, latency] of (await extraLatencies(prober, routes, pairs)).entries()) {
    const { bytes, seconds, explained } = await timeChunk(prober, routes, pairs[index]);
    const moving = Math.max(seconds - explained - latency, LEAST_EXCESS * seconds);
    crossings.push({ latency, bytesPerSecond: bytes / moving });
  }
  // A crossing is as slow as the worse of its two borders, so each border is at least as good as its best one.
  return groups.map((devices, index) => {
    const own = [crossings[index % pairs.length], crossings.at(index - 1)!];
    return {
      devices,
      latency: Math.min(...own.map(({ latency }) => latency)) / 2,
      bytesPerSecond: Math.max(...own.map(({ bytesPerSecond }) => bytesPerSecond)),
    };
  });
}
