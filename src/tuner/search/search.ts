import { checkHosts, volumeBytes } from '../../plan/memory.js';
import { HaloclineError, messageOf } from '../../system/errors.js';
import { partitionOf } from '../../topology/simulator/simulate.js';
import type { TimeBudget } from '../../topology/time-budget.js';
import { product } from '../../volume/box.js';
import { type Candidate, isSamePlan, resized, varied } from '../candidate.js';
import { completed, type PerformanceModel } from '../model.js';
import { oversizedCandidates } from './oversized.js';
import { candidateOf, firstOfEachKind, kindOf, quickCost } from './partitions.js';
import { byPrediction, rank } from './rank.js';
import { likelySets, seedPartitions } from './seeds.js';
import { sift } from './sift.js';

export interface SearchLimits {
  readonly maxDevices: number;
  /** The devices that a run without a tuned plan would use. */
  readonly usualDevices: readonly number[];
}

export interface Shortlist {
  /** The plans worth running. The first is the one whose output the others' must match. */
  readonly candidates: Candidate[];
  readonly usual?: Candidate;
  readonly alone?: Candidate;
}

const SHORTLIST = 6;
/** Plans that the model puts this many times behind the best are not worth a run. A default gets more grace. */
const [OUTSIDER, HOPELESS_DEFAULT] = [1.5, 4];
/** Predictions closer than this share differ only by the noise in the probes. */
const INDISTINCT = 0.02;
/** Timing a plan's mirror image seldom shows anything new, so it queues as if it were this many times slower. */
const HANDICAP = 1.1;

/** Slabs turned to lie across another axis of the same length. The model sees no difference, but memory might. */
function turned(model: PerformanceModel, favourite: Candidate): Candidate[] {
  const { shape } = model.program;
  const { tileSizes, tiles } = favourite.plan;
  const axis = shape.indexOf(shape[0], 1);
  if (axis < 0 || !tiles.every((count, each) => count > 1 === (each === 0))) return [];
  const exchanged = <T>(list: T[]): T[] => list.with(0, list[axis]).with(axis, list[0]);
  return [model.predict(varied(favourite, { tiles: exchanged(tiles), tileSizes: exchanged(tileSizes) }))];
}

/** The same plan with devices exchanged that the model cannot tell apart. */
function isMirrorImage(a: Candidate, b: Candidate): boolean {
  const formOf = (each: Candidate) => {
    const { haloDepth, schedule, transfers, kernels } = each.plan;
    return JSON.stringify([kindOf(partitionOf(each)), haloDepth, schedule, transfers, kernels[0]]);
  };
  return Math.abs(a.predicted / b.predicted - 1) < INDISTINCT && formOf(a) === formOf(b);
}

/** In the order in which they are worth timing. The model knows least about another kind of partition, so that gets a start. */
function favourites(model: PerformanceModel, ranked: readonly Candidate[]): Candidate[] {
  const [best] = ranked;
  const close = ranked.filter(({ predicted }) => predicted < OUTSIDER * best.predicted);
  const [, otherKind] = firstOfEachKind(close, (each) => kindOf(partitionOf(each)));
  const handicapOf = (each: Candidate, index: number): number => {
    if (each === otherKind) return 1 / HANDICAP;
    return close.slice(0, index).some((better) => isMirrorImage(each, better)) ? HANDICAP : 1;
  };
  const others = [
    ...close.map((each, index) => ({ each, seconds: each.predicted * handicapOf(each, index) })).slice(1),
    ...turned(model, best).map((each) => ({ each, seconds: each.predicted * Math.sqrt(HANDICAP) })),
  ];
  return [best, ...others.sort((a, b) => a.seconds - b.seconds).map(({ each }) => each)];
}

/** Gives the reason that `run` would. */
function refuseTooLarge(model: PerformanceModel, devices: readonly number[]): never {
  let reason = 'Use a smaller volume, or allow other devices.';
  try {
    checkHosts(
      model.allocationOf(completed(model.program, model.devices, devices)),
      volumeBytes(model.program),
    );
  } catch (error) {
    reason = messageOf(error);
  }
  throw new HaloclineError(`No plan fits in memory. ${reason}`);
}

/** The best plans on some sets of devices. */
function explore(model: PerformanceModel, sets: readonly number[][], budget: TimeBudget): Candidate[] {
  const seeds = sets.map((set) => seedPartitions(model, set));
  const resident = rank(model, sift(model, seeds.flat(), budget.share(0.5)), budget);
  // Streaming through some devices cannot beat keeping the tiles on those and more, but one device is a yardstick.
  const isOutdone = (set: number[]) =>
    set.length > 1 && resident.some(({ devices }) => set.every((device) => devices.includes(device)));
  const crowded = sets.filter(
    (set, index) => !isOutdone(set) && seeds[index].every((cut) => quickCost(model, cut, 1) === Infinity),
  );
  return [...resident, ...oversizedCandidates(model, crowded, budget)];
}

/** What won at another size, cut in the same proportions. */
function inherited(model: PerformanceModel, similar?: Candidate): Candidate | undefined {
  const { shape } = model.program;
  if (!similar?.plan.tiles.every((count, axis) => count <= shape[axis])) return undefined;
  return candidateOf(model, partitionOf(resized(similar, shape)), similar.plan);
}

/** Where the default is hopeless, or does not fit, outputs are checked against a plain form of the favourite. */
function referenceFor(model: PerformanceModel, favourite: Candidate, usual?: Candidate): Candidate {
  if (usual && usual.predicted < HOPELESS_DEFAULT * favourite.predicted) return usual;
  const kernels = favourite.devices.map((device) => model.devices[device].rules.complete(model.program, {}));
  return model.predict(
    varied(favourite, { haloDepth: 1, schedule: 'bulk', transfers: 'concurrent', kernels }),
  );
}

/** Finds the plans worth running, by the model alone. `similar` won for the same stencil at another size. */
export function search(
  model: PerformanceModel,
  { maxDevices, usualDevices }: SearchLimits,
  budget: TimeBudget,
  similar?: Candidate,
): Shortlist {
  const defaultDevices = usualDevices.slice(0, Math.min(maxDevices, product(model.program.shape)));
  const byDefault = model.candidate(defaultDevices, {});
  const usual = byDefault && { ...byDefault, isDefault: true };
  const withBestKernels = model.candidate(defaultDevices, {
    kernels: defaultDevices.map((device) => model.kernels[device]),
  });

  const ranked = [...explore(model, likelySets(model, maxDevices), budget), usual, withBestKernels]
    .filter((each) => each !== undefined)
    .sort(byPrediction);
  if (ranked.length === 0) refuseTooLarge(model, defaultDevices);

  const [first, ...rest] = favourites(model, ranked);
  const candidates = [referenceFor(model, ranked[0], usual), first, inherited(model, similar), ...rest]
    .filter((each): each is Candidate => each !== undefined && each.predicted < Infinity)
    .filter((each, index, all) => all.findIndex((other) => isSamePlan(other, each)) === index)
    .slice(0, SHORTLIST);
  return { candidates, usual, alone: ranked.find(({ devices }) => devices.length === 1) };
}
