import { listGpus } from '../device/webgpu/adapters.js';
import type { CompletePlan } from '../plan/plan.js';
import type { InjectedFaults } from '../runtime/workers/injected-faults.js';
import { type DeviceInfo, usualGpuCount } from '../runtime/devices.js';
import { oversizedTile } from '../runtime/fit.js';
import { ranksFor } from '../runtime/transport/ranks.js';
import { halosOf, setUpOn } from '../runtime/setup.js';
import { type Program, usesF64 } from '../stencil/program.js';
import { HaloclineError } from '../system/errors.js';
import { distinctNames } from '../topology/describe.js';
import type { Machine } from '../topology/machine.js';
import { hardwareKey, treeAbove } from '../topology/real/hardware.js';
import { realMachine } from '../topology/real/real-machine.js';
import { namedSimulation } from '../topology/simulator/named.js';
import type { TreeNode } from '../topology/tree/tree.js';
import type { Candidate } from './layout.js';
import type { TuneOptions } from './options.js';

/** The devices on offer, real or simulated. Only `machine` reaches the search. */
export interface Offer {
  readonly machine: Machine;
  /** For showing to the user. */
  readonly tree: TreeNode;
  /** Why some cards are missing. */
  readonly notes: readonly string[];
  /** For a simulated machine, the sentence that says so. */
  readonly caveat?: string;
  /** The `hardwareKey` under which real runs may use a plan. */
  readonly hardware: string | null;
  /** The devices that a run with the same `devices` and no plan would use. */
  readonly usualDevices: readonly number[];
  /** Fills in what the search leaves to the devices. */
  finish(candidate: Candidate): Promise<CompletePlan>;
}

/** Each tile cut in two across its longest side, on the same device. */
function halved(plan: CompletePlan): CompletePlan {
  const longest = plan.tileSizes.map((sizes) => Math.min(...sizes));
  const axis = longest.indexOf(Math.max(...longest));
  const run = plan.tiles.slice(axis + 1).reduce((count, tiles) => count * tiles, 1);
  const rows = Array.from({ length: plan.placement.length / run }, (_, row) =>
    plan.placement.slice(row * run, (row + 1) * run),
  );
  return {
    ...plan,
    tiles: plan.tiles.with(axis, 2 * plan.tiles[axis]),
    tileSizes: plan.tileSizes.with(
      axis,
      plan.tileSizes[axis].flatMap((size) => [size >> 1, size - (size >> 1)]),
    ),
    placement: rows.flatMap((row) => [...row, ...row]),
  };
}

async function realOffer(
  program: Program,
  { devices: given, mpi }: TuneOptions,
  faults: InjectedFaults,
): Promise<Offer> {
  const [{ notes }, ranks] = await Promise.all([listGpus(), ranksFor(mpi)]);
  const usual = given === undefined ? await ranks.findDevices(program, {}) : undefined;
  const names = usual
    ? [...(usual.every(({ kind }) => kind === 'gpu') ? ['gpu'] : []), 'cpu']
    : [given!].flat();
  // One by one, so that a CPU has all its threads.
  const devices: DeviceInfo[] = [];
  for (const name of names) devices.push(...(await ranks.findDevices(program, { devices: name })));
  const isUsual = (device: DeviceInfo): boolean =>
    usual?.some(({ name, rank }) => name === device.name && rank === device.rank) ?? true;

  const labels = distinctNames(devices);
  // Only this host's bus can be read.
  const near = devices.filter(({ host }) => host?.name === devices[0].host?.name);
  const onBus = treeAbove(
    near.flatMap((device) => (device.kind === 'gpu' && !device.adapter.software ? device.adapter : [])),
  );
  const inHost = devices.flatMap((device, place): TreeNode[] =>
    device.kind === 'cpu' || device.adapter.software
      ? [{ kind: 'gpu', label: `${labels[place]}  ${device.model}`, children: [] }]
      : [],
  );
  return {
    machine: await realMachine(devices, faults),
    tree: { ...onBus, children: [...onBus.children, ...inHost] },
    notes,
    // The next job may be given other hosts, so a run on MPI never takes a plan unasked.
    hardware: mpi ? null : await hardwareKey(),
    usualDevices: [...devices.keys()].filter((place) => isUsual(devices[place])),
    async finish({ plan, devices: places }) {
      const chosen = places.map((place) => devices[place]);
      while (oversizedTile(halosOf({ program, plan }), plan, chosen)) plan = halved(plan);
      return (await setUpOn(program, plan, chosen)).plan;
    },
  };
}

export async function offerFor(
  program: Program,
  options: TuneOptions,
  faults: InjectedFaults = {},
): Promise<Offer> {
  if (options.machine === undefined) return realOffer(program, options, faults);
  if (usesF64(program)) {
    throw new HaloclineError(
      'A simulated machine has only GPUs, but the stencil has f64 fields and WebGPU has no f64. Make the fields f32, or tune on this machine.',
    );
  }
  const { machine, tree, caveat } = await namedSimulation(options.machine, options.gpuSpeed, options.devices);
  return {
    machine,
    tree,
    caveat,
    notes: [],
    hardware: null,
    usualDevices: [...machine.devices.keys()].slice(
      0,
      options.devices ? Infinity : usualGpuCount(program.shape),
    ),
    finish: async ({ plan }) => plan,
  };
}
