import type { PlannedDevice } from '../plan/devices.js';
import type { CompletePlan } from '../plan/plan.js';
import type { Transfer } from '../runtime/workers/probe.js';
import type { Program } from '../stencil/program.js';
import type { FieldArray } from '../volume/field-type.js';

/** Here its ends are indices in `Machine.devices`. */
export type { Transfer };

/** A program, with values for its params. */
export interface Subject {
  readonly program: Program;
  readonly params: readonly number[];
}

/** What can change between bursts without starting again. */
export type Variant = Pick<CompletePlan, 'haloDepth' | 'schedule' | 'transfers'>;

/** A plan set up on scratch data. Variants may have any depth up to the plan's. */
export interface Trial {
  /** One measurement of the time for a step, after any warming up. It runs whole rounds for about `seconds`. */
  time(variant: Variant, seconds: number): Promise<number>;
  /** The fields after some steps from a fixed pattern. A simulator, which computes no cells, gives none. */
  output(variant: Variant, steps: number): Promise<FieldArray[]>;
  close(): Promise<void>;
}

/** All that the probes and the tuner know of real or simulated hardware: its devices, and timings. */
export interface Machine {
  readonly simulated: boolean;
  /** A CPU's `threads` are those that it has when alone. Devices of one family get the same kernel settings. */
  readonly devices: readonly PlannedDevice[];
  /** Changes whenever the hardware or its drivers do. */
  readonly fingerprint: string;
  /** Seconds on the clock that budgets are kept by. */
  now(): number;
  /** Starts the transfers together, and gives the seconds until each was done. */
  timeTransfers(transfers: readonly Transfer[]): Promise<number[]>;
  /** Frees whatever `timeTransfers` set up. */
  endTransfers(): Promise<void>;
  /** The most scratch data that one trial should hold, if setting it up may take `seconds`. */
  scratchBytes(seconds: number): number;
  /** `devices` has the index in `this.devices` of each of the plan's. */
  open(subject: Subject, plan: CompletePlan, devices: readonly number[]): Promise<Trial>;
  /** The same machine with these cards reached through their other interface, if they have one and may use it. */
  throughOtherInterface?(cards: readonly number[]): Promise<Machine | undefined>;
}

/** The indices of the devices for which `key` is the same, in groups. */
export function groupsBy(
  { devices }: Pick<Machine, 'devices'>,
  key: (device: PlannedDevice) => unknown,
): number[][] {
  const keys = devices.map(key);
  return [...new Set(keys)].map((shared) => [...keys.keys()].filter((index) => keys[index] === shared));
}
