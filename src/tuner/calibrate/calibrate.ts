import type { LinkModel } from '../../plan/cost/links.js';
import type { Prober } from '../../topology/probe/sampling.js';
import type { TimeBudget } from '../../topology/time-budget.js';
import type { Findings } from '../candidate.js';
import { Trials } from '../timing/trials.js';
import { raceInterfaces } from './interfaces.js';
import { timeDevices } from './speeds.js';

export type Calibration = Pick<Findings, 'devices' | 'interfaces' | 'links' | 'speeds'>;

const namesOf = (devices: Findings['devices']) => devices.map(({ name, rank }) => ({ name, rank }));

/**
 * Measures all that the performance model needs: each card's better interface, the links, and each device's speed.
 * Gives the `trials` of the machine with those interfaces. `similar` is what was found for another size.
 */
export async function calibrate(
  offered: Trials,
  budget: TimeBudget,
  findLinks: (prober: Prober) => Promise<LinkModel>,
  similar?: Findings,
): Promise<{ trials: Trials; calibration: Calibration }> {
  const { machine, interfaces } = await raceInterfaces(offered, budget.share(0.15));
  const links = await findLinks({ machine, budget: budget.share(0.25) });
  const devices = namesOf(machine.devices);
  const isAlike = similar && JSON.stringify(namesOf(similar.devices)) === JSON.stringify(devices);
  const knownKernels = isAlike ? similar.speeds.map(({ kernel }) => kernel) : undefined;
  const trials = new Trials(machine, offered.subjectAt, offered.budget);
  // With many devices there are more plans to set up and tell apart afterwards.
  const forSpeeds = budget.share(devices.length > 2 ? 0.35 : 0.5);
  const speeds = await timeDevices(trials, forSpeeds, knownKernels).finally(() => trials.close());
  return { trials, calibration: { devices, interfaces, links, speeds } };
}
