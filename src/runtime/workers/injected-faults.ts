import type { Device, DeviceTile } from '../../device/device.js';
import { now } from '../../system/clock.js';
import type { LinkSpeed } from '../transport/peers.js';
import { waitUntil } from '../transport/wait-until.js';

/** Handicaps that let tests and benchmarks meet slow links and uneven devices on any machine. */
export interface InjectedFaults {
  /** Delays a halo from when it leaves the sender's device until the receiver's host has it. */
  readonly link?: LinkSpeed;
  /** Slows every write to a device, such as that of a received halo. */
  readonly upload?: { readonly bytesPerSecond: number };
  /** For each device, how many times longer its computing takes. */
  readonly slowdown?: readonly number[];
}

function slowComputing(tile: DeviceTile, device: Device, slowdown: number): void {
  const compute = tile.compute.bind(tile);
  tile.compute = async (...task) => {
    const start = now();
    await compute(...task);
    await device.idle();
    await waitUntil(start + slowdown * (now() - start));
  };
}

function slowWriting(tile: DeviceTile, bus: { busyUntil: number }, bytesPerSecond: number): void {
  const write = tile.write.bind(tile);
  tile.write = async (parts, from, left) => {
    bus.busyUntil = Math.max(bus.busyUntil, now()) + (1000 * from.length) / bytesPerSecond;
    await Promise.all([waitUntil(bus.busyUntil), write(parts, from, left)]);
  };
}

/** Changes a device in place, since it may need to recognise its own tiles. `index` is the device's in the plan. */
export function withFaults(device: Device, faults: InjectedFaults, index: number): Device {
  const slowdown = faults.slowdown?.[index] ?? 1;
  if (slowdown <= 1 && !faults.upload) return device;
  const bus = { busyUntil: 0 };
  const createTile = device.createTile.bind(device);
  device.createTile = async (spec) => {
    const tile = await createTile(spec);
    if (slowdown > 1) slowComputing(tile, device, slowdown);
    if (faults.upload) slowWriting(tile, bus, faults.upload.bytesPerSecond);
    return tile;
  };
  return device;
}
