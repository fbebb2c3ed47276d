import type { PlannedDevice } from '../plan/complete.js';
import type { CompletePlan, Kernel } from '../plan/plan.js';
import type { Transfer } from '../runtime/workers/probe.js';
import type { Program } from '../stencil/program.js';
import type { FieldArray } from '../volume/field-type.js';

export interface MachineDevice extends PlannedDevice {
  /** Devices of one model get the same kernel settings. */
  readonly model: string;
  /** Devices with different numbers here are joined by a network. */
  readonly host: number;
  /** Bytes that tiles may take, if that is known. */
  readonly memory: number | null;
}

/** Here its ends are places in `Machine.devices`. */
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
  readonly devices: readonly MachineDevice[];
  /** Changes whenever the hardware or its drivers do. */
  readonly fingerprint: string;
  /** Seconds on the clock that budgets are kept by. */
  now(): number;
  /** Starts the transfers together, and gives the seconds until each was done. */
  timeTransfers(transfers: readonly Transfer[]): Promise<number[]>;
  /** Frees whatever `timeTransfers` set up. */
  endTransfers(): Promise<void>;
  /** Kernel settings worth timing on a device, beside its default. */
  kernels(device: number, program: Program): Promise<Kernel[]>;
  /** The most scratch data that one trial should hold, if setting it up may take `seconds`. */
  scratchBytes(seconds: number): number;
  /** `devices` has the place in `this.devices` of each of the plan's. */
  open(subject: Subject, plan: CompletePlan, devices: readonly number[]): Promise<Trial>;
}
