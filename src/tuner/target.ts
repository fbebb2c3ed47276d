import type { DeviceInfo } from '../device/backend.js';
import { findCards } from '../device/registry.js';
import { usualGpuCount } from '../plan/devices.js';
import { ranksFor } from '../runtime/transport/ranks.js';
import type { InjectedFaults } from '../runtime/workers/injected-faults.js';
import { type Program, usesF64 } from '../stencil/program.js';
import { distinctNames } from '../topology/describe.js';
import type { Machine } from '../topology/machine.js';
import { hardwareKey, treeAbove } from '../topology/real/hardware.js';
import { realMachine } from '../topology/real/real-machine.js';
import { namedSimulation } from '../topology/simulator/named.js';
import type { TreeNode } from '../topology/tree/tree.js';
import type { TuneOptions } from './options.js';

/** The devices to tune for, real or simulated. Only `machine` reaches the search. */
export interface TuningTarget {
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
}

/** Only this host's bus can be read. Devices that are on none hang directly from the host. */
function treeOf(devices: readonly DeviceInfo[]): TreeNode {
  const isCard = ({ capabilities }: DeviceInfo) => !capabilities.multithreaded && !capabilities.software;
  const onBus = treeAbove(
    devices.filter((device) => isCard(device) && device.host?.name === devices[0].host?.name),
  );
  const labels = distinctNames(devices);
  const inHost = devices.flatMap((device, index): TreeNode[] =>
    isCard(device) ? [] : [{ kind: 'gpu', label: `${labels[index]}  ${device.model}`, children: [] }],
  );
  return { ...onBus, children: [...onBus.children, ...inHost] };
}

async function realTarget(
  program: Program,
  options: TuneOptions,
  faults: InjectedFaults,
): Promise<TuningTarget> {
  const [{ notes }, ranks] = await Promise.all([findCards(), ranksFor(options.mpi)]);
  const usual = options.devices === undefined ? await ranks.findDevices(program, {}) : undefined;
  const hasCards = usual?.every(({ capabilities }) => !capabilities.multithreaded);
  const names = [options.devices ?? (hasCards ? ['gpu', 'cpu'] : 'cpu')].flat();
  // One by one, so that a CPU has all its threads.
  const devices: DeviceInfo[] = [];
  for (const name of names) devices.push(...(await ranks.findDevices(program, { devices: name })));
  const isUsual = (device: DeviceInfo): boolean =>
    usual?.some(({ name, rank }) => name === device.name && rank === device.rank) ?? true;
  return {
    machine: await realMachine(devices, faults),
    tree: treeOf(devices),
    notes,
    // The next job may be given other hosts, so a run on MPI never takes a plan unasked.
    hardware: options.mpi ? null : await hardwareKey(),
    usualDevices: [...devices.keys()].filter((index) => isUsual(devices[index])),
  };
}

export async function targetFor(
  program: Program,
  options: TuneOptions,
  faults: InjectedFaults = {},
): Promise<TuningTarget> {
  if (options.machine === undefined) return realTarget(program, options, faults);
  const { machine, tree, caveat } = await namedSimulation(options.machine, options, usesF64(program));
  const usualDevices = [...machine.devices.keys()].slice(
    0,
    options.devices ? Infinity : usualGpuCount(program.shape),
  );
  return { machine, tree, caveat, notes: [], hardware: null, usualDevices };
}
