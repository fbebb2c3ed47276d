import type { PlannedDevice } from '../../plan/devices.js';
import { defaultCap } from '../../plan/memory.js';
import type { Program } from '../../stencil/program.js';
import type { Machine } from '../../topology/machine.js';
import type { PlanOnMachine } from '../../topology/simulator/simulate.js';
import type { Findings } from '../candidate.js';
import { PerformanceModel } from '../model.js';
import type { StoredPlan } from './plans.js';

/** A machine's devices through the interfaces that some findings chose. */
export async function devicesOf({ devices }: Findings, machine: Machine): Promise<readonly PlannedDevice[]> {
  const switched = [...devices.keys()].filter((index) => devices[index].name !== machine.devices[index].name);
  return ((switched.length > 0 && (await machine.throughOtherInterface?.(switched))) || machine).devices;
}

/**
 * A stored plan, unless a larger `budget` could now find a better one or it does not fit. Tuning never chooses a cap,
 * so each device gets its usual one, whatever was stored: the first release stored none.
 */
export async function reopened(
  stored: StoredPlan | undefined,
  program: Program,
  machine: Machine,
  budget: number,
): Promise<Omit<StoredPlan, 'chosenAt'> | undefined> {
  if (!stored || budget > (stored.hurriedBy ?? Infinity)) return undefined;
  const devices = await devicesOf(stored.findings, machine);
  const capped = <T extends PlanOnMachine>(placed: T): T => ({
    ...placed,
    plan: { ...placed.plan, memory: placed.devices.map((index) => defaultCap(devices[index])) },
  });
  const { winner, others, searched, usual, alone } = stored.findings;
  const findings = {
    ...stored.findings,
    winner: capped(winner),
    others: others.map(capped),
    searched: capped(searched),
    usual: usual && capped(usual),
    alone: alone && capped(alone),
  };
  const chosen = capped({ plan: stored.plan, devices: winner.devices });
  return PerformanceModel.fitted(program, devices, findings).fits(chosen)
    ? { ...stored, plan: chosen.plan, findings }
    : undefined;
}
