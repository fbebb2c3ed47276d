import type { DeviceLostError } from '../../../device/lost.js';
import type { Plan } from '../../../plan/plan.js';
import { atMost } from '../../../system/promises.js';
import { shareCores } from '../../devices.js';
import { type Setup, setUpOn } from '../../setup.js';
import type { WorkerGroup } from '../../workers/group.js';

const ROLL_CALL_MS = 500;

export function isLoss(error: unknown): error is DeviceLostError {
  return (error as DeviceLostError | undefined)?.deviceIndex !== undefined;
}

/** Every loss in a group, since one reset can take several devices. A worker that is too busy to answer is not lost. */
export async function rollCall({ handles }: WorkerGroup): Promise<DeviceLostError[]> {
  const answers = await Promise.all(
    handles.map((handle) =>
      atMost(ROLL_CALL_MS, handle.ask('pulse', undefined)).catch((error: unknown) => error),
    ),
  );
  return answers.filter(isLoss);
}

/** A plan for the devices at the indices `kept`. The cuts are new, and the user's other choices stand. */
export function setUpOnSurvivors(
  { program, plan, devices }: Setup,
  kept: readonly number[],
  { haloDepth, schedule, threads }: Plan,
): Promise<Setup> {
  const ofSurvivors = <T>(list: readonly T[]): T[] => kept.map((index) => list[index]);
  const wishes: Plan = {
    haloDepth,
    schedule,
    transfers: plan.transfers,
    threads: threads === undefined ? undefined : ofSurvivors(plan.threads),
    kernels: ofSurvivors(plan.kernels),
    memory: ofSurvivors(plan.memory),
    balance: plan.balance,
  };
  return setUpOn(program, wishes, shareCores(ofSurvivors(devices)));
}
