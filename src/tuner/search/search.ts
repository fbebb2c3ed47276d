import { checkHosts, volumeBytes } from '../../plan/memory.js';
import { HaloclineError, messageOf } from '../../system/errors.js';
import { partitionOf } from '../../topology/simulator/simulate.js';
import type { TimeBudget } from '../../topology/time-budget.js';
import { product } from '../../volume/box.js';
import { type Candidate, isSamePlan, resized, varied } from '../candidate.js';
import { completed, type PerformanceModel } from '../model.js';
import { oversizedCandidates } from './oversized.js';
import { candidateOf, firstOfEachKind, kindOf } from './partitions.js';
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

/** Slabs turned to lie across another axis of the same length. The model sees no difference, but memory might. */
function turned(model: PerformanceModel, favourite: Candidate): Candidate[] {
  const { shape } = model.program;
  const { tileSizes, tiles } = favourite.plan;
  const axis = shape.indexOf(shape[0], 1);
  if (axis < 0 || !tiles.every((count, each) => count > 1 === (each === 0))) return [];
  const exchanged = <T>(list: T[]): T[] => list.with(0, list[axis]).with(axis, list[0]);
  return [model.predict(varied(favourite, { tiles: exchanged(tiles), tileSizes: exchanged(tileSizes) }))];
}

/** The best few, and first among them the best of each kind of partition, since the model knows least about those. */
function favourites(model: PerformanceModel, ranked: readonly Candidate[]): Candidate[] {
  const close = ranked.filter(({ predicted }) => predicted < OUTSIDER * ranked[0].predicted);
  const kinds = firstOfEachKind(close, (each) => kindOf(partitionOf(each)));
  return [...kinds.slice(0, 2), ...turned(model, ranked[0]), ...close];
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

/** Finds the plans worth running, by the model alone. `similar` won for the same stencil at another size. */
export function search(
  model: PerformanceModel,
  { maxDevices, usualDevices }: SearchLimits,
  budget: TimeBudget,
  similar?: Candidate,
): Shortlist {
  const { shape } = model.program;
  const defaultDevices = usualDevices.slice(0, Math.min(maxDevices, product(shape)));
  const byDefault = model.candidate(defaultDevices, {});
  const usual = byDefault && { ...byDefault, isDefault: true };
  const inherited = similar?.plan.tiles.every((count, axis) => count <= shape[axis])
    ? [candidateOf(model, partitionOf(resized(similar, shape)), similar.plan) ?? []].flat()
    : [];

  const sets = likelySets(model, maxDevices);
  const sifted = sift(model, seedPartitions(model, sets), budget.share(0.5));
  const resident = rank(model, sifted, budget);
  const fitsWhole = (set: number[]) =>
    sifted.some(
      ({ cut }) =>
        set.every((device) => cut.owners.includes(device)) && new Set(cut.owners).size === set.length,
    );
  // Where any set of devices can keep its tiles, streaming through other sets matters only as the best on one device.
  const crowded = sets.filter((set) => (resident.length === 0 || set.length === 1) && !fitsWhole(set));
  const ranked = [
    ...resident,
    ...oversizedCandidates(model, crowded, budget),
    ...(usual ? [usual] : []),
  ].sort(byPrediction);
  if (ranked.length === 0) refuseTooLarge(model, defaultDevices);

  // Where the default is hopeless, or does not fit, outputs are checked against a plain form of the favourite.
  const kernels = ranked[0].devices.map((device) => model.devices[device].rules.complete(model.program, {}));
  const reference =
    usual && usual.predicted < HOPELESS_DEFAULT * ranked[0].predicted
      ? usual
      : model.predict(
          varied(ranked[0], { haloDepth: 1, schedule: 'bulk', transfers: 'concurrent', kernels }),
        );
  const candidates = [reference, ...favourites(model, ranked).toSpliced(1, 0, ...inherited)]
    .filter(
      (each, index, all) =>
        each.predicted < Infinity && all.findIndex((other) => isSamePlan(other, each)) === index,
    )
    .slice(0, SHORTLIST);
  return { candidates, usual, alone: ranked.find(({ devices }) => devices.length === 1) };
}
