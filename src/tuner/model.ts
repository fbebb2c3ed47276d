import { isDeepStrictEqual } from 'node:util';
import { completePlan } from '../plan/complete.js';
import { sizeOfStep, type Speed } from '../plan/cost/compute.js';
import { Routes } from '../plan/cost/links.js';
import type { CostModel } from '../plan/cost/step.js';
import type { PlannedDevice } from '../plan/devices.js';
import { type Allocation, defaultCap, volumeBytes, fitsMemory, residences } from '../plan/memory.js';
import type { Kernel, Plan } from '../plan/plan.js';
import type { Program } from '../stencil/program.js';
import { HaloclineError } from '../system/errors.js';
import { type PlanOnMachine, simulate } from '../topology/simulator/simulate.js';
import type { Candidate, DeviceTimings, Findings, StepCosts } from './candidate.js';

/** Devices are timed and compared at this depth, which is deep enough for a CPU's cache blocking to pay. */
export const USUAL_DEPTH = 8;

/** What a round costs beyond its steps is spread over them, so two depths tell the two costs apart. */
function speedOf(program: Program, { shallow, deep }: DeviceTimings): Speed {
  const [[secondsPerCell, secondsPerFetchedCell], [secondsPerLaunch, perRound]] = (
    ['secondsPerCell', 'secondsPerLaunch'] satisfies (keyof StepCosts)[]
  ).map((key) => {
    const eachRound = (shallow[key] - deep[key]) / (1 - 1 / USUAL_DEPTH);
    const kept = Math.max(0, Math.min(eachRound, (USUAL_DEPTH * deep[key]) / 2));
    return [deep[key] - kept / USUAL_DEPTH, kept];
  });
  return {
    secondsPerCell,
    secondsPerFetchedCell,
    secondsPerLaunch,
    secondsPerPhase: program.solver ? perRound : perRound * sizeOfStep(program).launches,
  };
}

/** Some of a machine's devices as they would run together: CPUs share a process's cores, less one to drive each GPU. */
export function together(all: readonly PlannedDevice[], indices: readonly number[]): PlannedDevice[] {
  const chosen = indices.map((index) => all[index]);
  return chosen.map((device) => {
    if (!device.capabilities.multithreaded) return device;
    const beside = chosen.filter(({ rank }) => rank === device.rank);
    const cpus = beside.filter(({ capabilities }) => capabilities.multithreaded).length;
    return { ...device, threads: Math.max(1, Math.floor((device.threads - (beside.length - cpus)) / cpus)) };
  });
}

/** The plan that `run` would complete for some of a machine's devices. It throws what `run` would. */
export function completed(
  program: Program,
  all: readonly PlannedDevice[],
  devices: readonly number[],
  given: Plan = {},
): PlanOnMachine {
  return { plan: completePlan(program, given, together(all, devices)).plan, devices };
}

/** Predicts any plan of one program on one machine. */
export class PerformanceModel implements CostModel {
  /** Every device with its threads, its best kernel and its cap. */
  readonly whole: Allocation<never>;
  /** What each device's best kernel changes from its default. */
  readonly kernels: readonly Kernel[];

  constructor(
    readonly program: Program,
    readonly devices: readonly PlannedDevice[],
    readonly routes: Routes,
    readonly speeds: readonly Speed[],
    private readonly best: readonly Pick<DeviceTimings, 'kernel' | 'kernelGain'>[] = devices.map(() => ({
      kernel: {},
    })),
  ) {
    this.kernels = best.map(({ kernel }) => kernel);
    const plan = {
      threads: devices.map(({ threads }) => threads),
      kernels: devices.map(({ rules }, device) => rules.complete(program, this.kernels[device])),
      memory: devices.map(defaultCap),
    };
    this.whole = { program, devices, plan };
  }

  static fitted(
    program: Program,
    devices: readonly PlannedDevice[],
    { links, speeds }: Pick<Findings, 'links' | 'speeds'>,
  ): PerformanceModel {
    const fitted = speeds.map((timings) => speedOf(program, timings));
    return new PerformanceModel(program, devices, new Routes(links), fitted, speeds);
  }

  /** The same machine, for the same stencil on another shape. */
  on(program: Program): PerformanceModel {
    return new PerformanceModel(program, this.devices, this.routes, this.speeds, this.best);
  }

  /** Cells a second that one thread of a device does in each pass. */
  rateOf(device: number): number {
    const { secondsPerCell, secondsPerFetchedCell } = this.speeds[device];
    return 1 / (secondsPerCell + secondsPerFetchedCell / USUAL_DEPTH);
  }

  allocationOf({ plan, devices }: PlanOnMachine): Allocation {
    return { program: this.program, plan, devices: devices.map((index) => this.devices[index]) };
  }

  /** Whether `run` would admit a plan. Without MPI the host holds the volume's fields too. */
  fits(placed: PlanOnMachine): boolean {
    return fitsMemory(this.allocationOf(placed), placed.plan.ranks ? 0 : volumeBytes(this.program));
  }

  /** Runs a plan's task graphs on the model. */
  predict(placed: PlanOnMachine): Candidate {
    const { plan, devices } = placed;
    if (!this.fits(placed)) return { plan, devices, predicted: Infinity };
    const model = { routes: this.routes, speeds: this.speedsUnder(placed) };
    return {
      plan,
      devices,
      predicted: simulate(this.program, model, placed, residences(this.allocationOf(placed))),
    };
  }

  /** What `run` would make of some wishes, unless it would refuse them. */
  candidate(devices: readonly number[], given: Plan): Candidate | undefined {
    try {
      const candidate = this.predict(completed(this.program, this.devices, devices, given));
      return candidate.predicted < Infinity ? candidate : undefined;
    } catch (error) {
      if (error instanceof HaloclineError) return undefined;
      throw error;
    }
  }

  /** `speeds` are for the best kernels. A device that a plan gives any other is taken to have its default's speed. */
  private speedsUnder({ plan, devices }: PlanOnMachine): Speed[] {
    return this.speeds.map((speed, device) => {
      const [{ kernelGain = 1 }, index] = [this.best[device], devices.indexOf(device)];
      if (
        kernelGain === 1 ||
        index < 0 ||
        isDeepStrictEqual(plan.kernels[index], this.whole.plan.kernels[device])
      )
        return speed;
      return { ...speed, secondsPerCell: kernelGain * speed.secondsPerCell };
    });
  }
}
