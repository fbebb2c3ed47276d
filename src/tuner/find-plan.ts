import { pickSearch, type SearchName } from '../plan/depth-search/searches.js';
import { bytesInSlots, type Program } from '../stencil/program.js';
import { HaloclineError } from '../system/errors.js';
import { formatBytes, formatShape } from '../system/format.js';
import { remember } from '../system/memo.js';
import type { Allowance } from '../topology/allowance.js';
import { type LinkModel, Routes } from '../topology/link-model.js';
import type { MachineDevice } from '../topology/machine.js';
import type { Model } from '../topology/simulator/execute.js';
import { sum } from '../topology/statistics.js';
import { product } from '../volume/box.js';
import { confirm, type Confirmed, type SearchChoice } from './confirm.js';
import {
  type Candidate,
  candidateOf,
  completed,
  type Knowledge,
  layoutOf,
  resized,
  varied,
} from './layout.js';
import { firstOfEachKind, kindOf, predict, rank, type Ranked } from './rank.js';
import { seedLayouts } from './seeds.js';
import { type DeviceSpeed, probeSpeeds, speedAt } from './speeds.js';
import type { Study } from './study.js';
import type { Finalist } from './track.js';

/** All that a tuning found. It is plain JSON, and is what the store keeps. */
export interface Findings extends Confirmed {
  readonly shape: readonly number[];
  readonly devices: readonly MachineDevice[];
  readonly links: LinkModel;
  readonly speeds: readonly DeviceSpeed[];
  /** The default plan and the best on one device, unless they do not fit in memory. They may not have been run. */
  readonly usual?: Ranked;
  readonly alone?: Ranked;
  /** The shape whose stored plan this started from. */
  readonly startedFrom?: readonly number[];
}

export interface Brief {
  readonly links: LinkModel;
  readonly maxDevices: number;
  /** The devices that a run without a tuned plan would use. */
  readonly usualDevices: readonly number[];
  readonly search: SearchName | 'auto';
  /** What won for the same stencil at another size. */
  readonly similar?: Findings;
}

export function knowledgeOf(
  program: Program,
  { devices, links, speeds }: Pick<Findings, 'devices' | 'links' | 'speeds'>,
): Knowledge {
  const routes = new Routes(links);
  const models = new Map<number, Model>();
  return {
    program,
    devices,
    kernels: speeds.map(({ kernel }) => kernel),
    modelAt: (depth) =>
      remember(models, depth, () => ({ routes, speeds: speeds.map((speed) => speedAt(speed, depth)) })),
  };
}

const FINALISTS = 6;
/** Plans that the model puts this many times behind the best are not worth a run. A default gets more grace. */
const [OUTSIDER, HOPELESS_DEFAULT] = [1.5, 4];

/** Slabs turned to lie across another axis of the same length. The model sees no difference, but memory might. */
function turned(known: Knowledge, favourite: Ranked): Ranked[] {
  const { shape } = known.program;
  const { tileSizes } = favourite.plan;
  const axis = shape.indexOf(shape[0], 1);
  const isSlabs = tileSizes.every(({ length }, at) => length > 1 === (at === 0));
  if (!isSlabs || axis < 0) return [];
  const layout = {
    ...layoutOf(favourite),
    tileSizes: tileSizes.with(0, tileSizes[axis]).with(axis, tileSizes[0]),
  };
  return [predict(known, candidateOf(known, layout, favourite.plan))];
}

/** The best few, and first among them the best of each kind of layout, since the model knows least about those. */
function shortlist(known: Knowledge, ranked: readonly Ranked[]): Ranked[] {
  const close = ranked.filter(({ predicted }) => predicted < OUTSIDER * ranked[0].predicted);
  const kinds = firstOfEachKind(close, (item) => kindOf(layoutOf(item)));
  return [...kinds.slice(0, 2), ...turned(known, ranked[0]), ...close];
}

export const isSamePlan = (a: Candidate, b: Candidate): boolean =>
  JSON.stringify([a.plan, a.devices]) === JSON.stringify([b.plan, b.devices]);

function refuseTooLarge({ program, devices }: Knowledge, maxDevices: number): never {
  const sizes = devices.map(({ memory }) => memory ?? Infinity).sort((a, b) => b - a);
  throw new HaloclineError(
    `No plan fits in memory: ${formatShape(program.shape)} takes ${formatBytes(product(program.shape) * bytesInSlots(program))} ` +
      `and its halos, and the devices allowed have ${formatBytes(sum(sizes.slice(0, maxDevices)))}. Allow more devices, or use a smaller volume.`,
  );
}

/** Times each device, ranks plans with the link model, and runs the best few. */
export async function findPlan(study: Study, brief: Brief, allowance: Allowance): Promise<Findings> {
  const {
    machine,
    subject: { program },
  } = study;
  const { links, similar, maxDevices } = brief;
  const { devices } = machine;
  const speeds = await probeSpeeds(
    study,
    allowance.share(0.45),
    similar?.speeds.map(({ kernel }) => kernel),
  );
  const known = knowledgeOf(program, { devices, links, speeds });

  const fitsShape = similar?.winner.plan.tiles.every((count, axis) => count <= program.shape[axis]);
  const inherited = similar && fitsShape ? [predict(known, resized(similar.winner, program.shape))] : [];
  const ranked = rank(
    known,
    [...inherited.map(layoutOf), ...seedLayouts(known, maxDevices)],
    allowance.share(0.2),
  );
  if (ranked.length === 0) refuseTooLarge(known, maxDevices);

  const usual = predict(
    known,
    completed(program, devices, brief.usualDevices.slice(0, Math.min(maxDevices, product(program.shape)))),
  );
  const isWorthRunning = usual.predicted < HOPELESS_DEFAULT * ranked[0].predicted;
  // Where the default is hopeless, or does not fit, outputs are checked against a plain form of the favourite.
  const plain = {
    haloDepth: 1,
    schedule: 'bulk',
    transfers: 'concurrent',
    kernels: ranked[0].devices.map(() => ({})),
  } as const;
  const reference = isWorthRunning ? usual : predict(known, varied(ranked[0], plain));
  const finalists: Finalist[] = [reference, ...shortlist(known, ranked).toSpliced(1, 0, ...inherited)]
    .filter(
      (item, place, all) =>
        item.predicted < Infinity && all.findIndex((other) => isSamePlan(other, item)) === place,
    )
    .slice(0, FINALISTS)
    .map((item) => ({ ...item, isDefault: item === usual }));

  const chooseSearch: SearchChoice = (max, leader) => ({
    search: brief.search === 'auto' ? pickSearch(max, similar !== undefined) : brief.search,
    start: (similar?.winner ?? leader).plan.haloDepth,
  });
  return {
    ...(await confirm(study, known, finalists, chooseSearch, allowance)),
    shape: program.shape,
    devices,
    links,
    speeds,
    usual: usual.predicted < Infinity ? usual : undefined,
    alone: ranked.find((item) => item.devices.length === 1),
    startedFrom: similar?.shape,
  };
}
