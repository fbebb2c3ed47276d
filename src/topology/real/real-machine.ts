import type { DeviceInfo } from '../../device/backend.js';
import { findCards } from '../../device/registry.js';
import { plannedDevices, setUpOn } from '../../runtime/setup.js';
import { WorkerGroup } from '../../runtime/workers/group.js';
import type { InjectedFaults } from '../../runtime/workers/injected-faults.js';
import { cacheKey } from '../../system/cache.js';
import { now } from '../../system/clock.js';
import { hostMemory } from '../../system/memory.js';
import type { Machine } from '../machine.js';
import { hardwareKey } from './hardware.js';
import { TransferTimer } from './transfers.js';
import { WorkerTrial } from './trial.js';

/** About how fast scratch data is allocated and filled, in bytes a second. */
const FILL_RATE = 1e9;
/** Several trials are open at once, beside the user's own volume. */
const SCRATCH_SHARE = 1 / 20;

/** Stored probes and plans are found by this, so its keys and their order must stay as they are. */
function identityOf({ capabilities, name, model, threads, adapter, rank, host }: DeviceInfo) {
  return { kind: capabilities.costClass, name, model, threads, adapter, rank, host };
}

/** A card that was named without an interface, through another one. Other ranks' cards cannot be listed here. */
async function otherInterfaceOf(device: DeviceInfo): Promise<DeviceInfo | undefined> {
  if (device.rank !== undefined) return undefined;
  const card = (await findCards()).cards.find(({ name }) => name === device.name);
  const other = card?.devices.find(({ backend }) => backend !== device.backend);
  return other && { ...other, name: `${device.name}:${other.backend}` };
}

/** This machine's own devices, timed through real workers. */
export async function realMachine(
  devices: readonly DeviceInfo[],
  faults: InjectedFaults = {},
): Promise<Machine> {
  let timer: Promise<TransferTimer> | undefined;
  return {
    simulated: false,
    devices: await plannedDevices(devices),
    fingerprint: cacheKey(await hardwareKey(), JSON.stringify([devices.map(identityOf), faults])),
    now: () => now() / 1000,
    timeTransfers: async (transfers) =>
      (await (timer ??= TransferTimer.open(devices, faults))).time(transfers),
    async endTransfers() {
      // If it never opened, the caller already has that error.
      await (await timer?.catch(() => undefined))?.close();
      timer = undefined;
    },
    scratchBytes: (seconds) => Math.min(seconds * FILL_RATE, SCRATCH_SHARE * hostMemory()),
    async open({ program, params }, plan, indices) {
      const chosen = indices.map((index) => devices[index]);
      const slowdown = indices.map((index) => faults.slowdown?.[index] ?? 1);
      // A plan that is being timed must stay as it is.
      const setup = await setUpOn(program, { ...plan, balance: false }, chosen);
      return WorkerTrial.on(await WorkerGroup.open(setup, { ...faults, slowdown }), params);
    },
    async throughOtherInterface(cards) {
      const others = await Promise.all(
        devices.map((device, index) => (cards.includes(index) ? otherInterfaceOf(device) : device)),
      );
      return others.every((device) => device !== undefined) ? realMachine(others, faults) : undefined;
    },
  };
}
