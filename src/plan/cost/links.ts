import { remember } from '../../system/memo.js';
import { sum } from '../numbers.js';
import { bandwidthOf, type Curve, secondsFor } from './curve.js';

/**
 * What moving a halo costs. It goes up from a device to host memory, across any borders, and down again:
 *
 *            border                  border
 *     memory ──┼──────── network ───────┼── memory
 *        │ shared link                     │     │
 *      ┌─┴─┐                               │     │ ports
 *      0   1                               2     3
 *
 * The simulator derives one from a tree, and the probes infer one from timings. It is plain JSON.
 */
export interface LinkModel {
  /** Each device's own link to pinned host memory, when nothing else moves. */
  readonly ports: readonly { readonly up: Curve; readonly down: Curve }[];
  readonly shared: readonly SharedLink[];
  readonly borders: readonly Border[];
  /** Absent from a model of the links alone. */
  readonly host?: HostCosts;
}

/** What the host adds to a message between two devices. */
export interface HostCosts {
  /** From one worker having the bytes until the other starts to take them. */
  readonly latency: number;
  /** For each device, the rate of the copies that its worker makes in host memory, or `null` if none shows. */
  readonly copies: readonly (number | null)[];
}

/** A larger message travels in chunks, so that its start goes down while its end is still coming up. */
export const CHUNK_BYTES = 2 ** 21;
export const LARGEST_CHUNK_BYTES = 2 * CHUNK_BYTES;

/** A chunk costs the host about as long as it takes on a fast link, so a message that would have many gets larger ones. */
export const chunkBytesOf = (message: number): number =>
  message > 4 * CHUNK_BYTES ? LARGEST_CHUNK_BYTES : CHUNK_BYTES;

/** Up to this size a message is copied on the device's compute queue, so that no computing runs beside it. */
export const SMALL_BYTES = 2 ** 16;

/** A link that all these devices' transfers pass, with its bytes a second in each direction. */
export interface SharedLink {
  readonly devices: readonly number[];
  readonly up: number;
  readonly down: number;
}

/** The link out of a socket or a host, which a message passes when just one of its ends is in `devices`. */
export interface Border {
  readonly devices: readonly number[];
  readonly latency: number;
  readonly bytesPerSecond: number;
}

/** One part of a message's way: a wait and a top speed, then a share of each of some one-way channels. */
export interface Leg {
  readonly curve: Curve;
  readonly channels: readonly number[];
}

/** A way out of a device's host memory and back in, which messages pass unless both of their ends have it. */
interface Exit {
  readonly latency: number;
  readonly outward: number;
  readonly inward: number;
}

/** A link model as numbered one-way channels, since links are full duplex. */
export class Routes {
  readonly capacities: number[] = [];
  readonly up: Leg[];
  readonly down: Leg[];
  private readonly exits: Exit[][];
  private readonly hostLatency: number;
  private readonly crossings = new Map<number, Leg | null>();

  constructor({ ports, shared, borders, host }: LinkModel) {
    const channel = (capacity: number) => this.capacities.push(capacity) - 1;
    [this.up, this.down] = (['up', 'down'] as const).map((way) => {
      const legs = ports.map((port) => ({ curve: port[way], channels: [channel(bandwidthOf(port[way]))] }));
      for (const link of shared) {
        const id = channel(link[way]);
        for (const device of link.devices) legs[device].channels.push(id);
      }
      return legs;
    });
    this.hostLatency = host?.latency ?? 0;
    this.exits = ports.map(() => []);
    const copies = (host?.copies ?? []).flatMap((bytesPerSecond, device) =>
      bytesPerSecond === null ? [] : [{ devices: [device], latency: 0, bytesPerSecond }],
    );
    for (const { devices, latency, bytesPerSecond } of [...borders, ...copies]) {
      const exit = { latency, outward: channel(bytesPerSecond), inward: channel(bytesPerSecond) };
      for (const device of devices) this.exits[device].push(exit);
    }
  }

  /** The way from one device's host memory to another's, or `null` if that costs nothing. */
  across(from: number, to: number): Leg | null {
    return remember(this.crossings, from * this.exits.length + to, () => {
      const leaving = this.exits[from].filter((exit) => !this.exits[to].includes(exit));
      const entering = this.exits[to].filter((exit) => !this.exits[from].includes(exit));
      const channels = [...leaving.map((exit) => exit.outward), ...entering.map((exit) => exit.inward)];
      const latency = this.hostLatency + sum([...leaving, ...entering].map((exit) => exit.latency));
      const bytesPerSecond = Math.min(...channels.map((id) => this.capacities[id]));
      return latency > 0 || channels.length > 0
        ? { curve: [{ fromBytes: 0, latency, bytesPerSecond }], channels }
        : null;
    });
  }

  /** A message's legs in order. `null` at either end is that device's host memory. */
  legs(from: number | null, to: number | null): Leg[] {
    const across = from === null || to === null ? null : this.across(from, to);
    return [from === null ? null : this.up[from], across, to === null ? null : this.down[to]].filter(
      (leg) => leg !== null,
    );
  }

  /** The seconds for a message if each leg waits for the whole of it, and nothing else moves. */
  secondsInTurn(from: number | null, to: number | null, bytes: number): number {
    return sum(this.legs(from, to).map(({ curve }) => secondsFor(curve, bytes)));
  }
}
