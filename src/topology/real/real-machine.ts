import { cpuKernelCandidates } from '../../device/cpu/kernel.js';
import type { InjectedFaults } from '../../runtime/workers/injected-faults.js';
import type { DeviceInfo } from '../../runtime/devices.js';
import { setUpOn } from '../../runtime/setup.js';
import { WorkerGroup } from '../../runtime/workers/group.js';
import { cacheKey } from '../../system/cache.js';
import { now } from '../../system/clock.js';
import { hostMemory } from '../../system/memory.js';
import type { Machine, MachineDevice } from '../machine.js';
import { hardwareKey } from './hardware.js';
import { TransferTeam } from './transfers.js';
import { TeamTrial } from './trial.js';

/** About how fast scratch data is allocated and filled, in bytes a second. */
const FILL_RATE = 1e9;
/** Several trials are open at once, beside the user's own volume. */
const SCRATCH_SHARE = 1 / 20;

function describe(device: DeviceInfo, _place: number, all: readonly DeviceInfo[]): MachineDevice {
  const { name, kind, threads, model, rank } = device;
  const host = all.findIndex((other) => other.host?.name === device.host?.name);
  const isOnHost = device.kind === 'cpu' || device.adapter.software;
  const sharers = new Set(
    all.filter((other) => other.host?.name === device.host?.name).map((other) => other.rank),
  );
  const memory = isOnHost
    ? (device.host?.memoryBytes ?? hostMemory()) / sharers.size
    : (device.adapter.memoryBytes ?? null);
  return { name, kind, threads, model: kind === 'cpu' ? `${model}, ${name}` : model, rank, host, memory };
}

/** This machine's own devices, timed through real workers. A CPU's `threads` are those that it has when alone. */
export async function realMachine(
  devices: readonly DeviceInfo[],
  faults: InjectedFaults = {},
): Promise<Machine> {
  let movers: Promise<TransferTeam> | undefined;
  return {
    simulated: false,
    devices: devices.map(describe),
    fingerprint: cacheKey(await hardwareKey(), JSON.stringify([devices, faults])),
    now: () => now() / 1000,
    timeTransfers: async (transfers) =>
      (await (movers ??= TransferTeam.open(devices, faults))).time(transfers),
    async endTransfers() {
      // If it never opened, the caller already has that error.
      await (await movers?.catch(() => undefined))?.close();
      movers = undefined;
    },
    async kernels(device, program) {
      if (devices[device].kind === 'cpu') return cpuKernelCandidates(program).slice(1);
      return (await import('../../device/webgpu/variants.js')).gpuKernelCandidates(program).slice(1);
    },
    scratchBytes: (seconds) => Math.min(seconds * FILL_RATE, SCRATCH_SHARE * hostMemory()),
    async open({ program, params }, plan, places) {
      const chosen = places.map((place) => devices[place]);
      const slowdown = places.map((place) => faults.slowdown?.[place] ?? 1);
      // A plan that is being timed must stay as it is.
      const setup = await setUpOn(program, { ...plan, balance: false }, chosen);
      return TeamTrial.on(await WorkerGroup.open(setup, { ...faults, slowdown }), params);
    },
  };
}
