import type { InjectedFaults } from '../runtime/workers/injected-faults.js';
import type { Stencil } from '../stencil/stencil.js';
import { cacheKey } from '../system/cache.js';
import { now } from '../system/clock.js';
import { Allowance } from '../topology/allowance.js';
import { narrowLinkWarnings } from '../topology/describe.js';
import { bestAlone, explain, linesOf, secondsOf } from './explain.js';
import { type Findings, findPlan } from './find-plan.js';
import { type Offer, offerFor } from './offer.js';
import { checkTuneOptions, type TuneOptions, type TuneResult } from './options.js';
import type { Ranked } from './rank.js';
import { linksFor } from './store/links.js';
import { PlanStore, type StoredPlan } from './store/plans.js';
import { Study } from './study.js';
import { timedProgram } from './subjects.js';

const DEFAULT_BUDGET = 10;
/** The share of the budget for probing links, and the share kept back for stopping workers and explaining. */
const [LINKS, RESERVE] = [0.25, 0.05];

export interface Tuning {
  readonly result: TuneResult;
  readonly findings: Findings;
  readonly offer: Offer;
}

/** `tune`, with all that a report needs. `faults` handicap real devices, for tests and benchmarks. */
export async function tuneInFull(
  stencil: Stencil,
  options: TuneOptions,
  faults?: InjectedFaults,
): Promise<Tuning> {
  const began = now();
  checkTuneOptions(options);
  const program = timedProgram(stencil);
  const offer = await offerFor(program, options, faults);
  const { machine, usualDevices } = offer;
  const { budget = DEFAULT_BUDGET, search = 'auto' } = options;
  const maxDevices = Math.min(options.maxDevices ?? Infinity, machine.devices.length);
  const spent = machine.simulated ? 0 : (now() - began) / 1000;
  const allowance = new Allowance(machine, machine.now() + (1 - RESERVE) * budget - spent);

  const store = new PlanStore(stencil);
  const key = [machine.fingerprint, cacheKey(`${maxDevices} ${search}`)] as const;
  const tuneAfresh = async (): Promise<Omit<StoredPlan, 'chosenAt'>> => {
    const links = await linksFor({ machine, allowance: allowance.share(LINKS) });
    const study = new Study(machine, stencil, budget);
    const brief = { links, maxDevices, usualDevices, search, similar: store.nearest(...key) };
    const findings = await findPlan(study, brief, allowance).finally(() => study.close());
    const plan = await offer.finish(findings.winner);
    return { plan, findings, hardware: offer.hardware, hurriedBy: allowance.hurried ? budget : null };
  };
  const known = store.read(...key);
  const stored = known && budget <= (known.hurriedBy ?? Infinity) ? known : await tuneAfresh();
  const isKept = store.write(...key, { ...stored, chosenAt: Date.now() });

  const { plan, findings } = stored;
  const gainOver = (rival?: Ranked) =>
    rival ? secondsOf(findings, rival).seconds / findings.winner.seconds : null;
  const result = {
    plan,
    secondsPerStep: findings.winner.seconds,
    probes: allowance.measurements,
    simulated: machine.simulated,
    gainOverDefault: gainOver(findings.usual),
    gainOverOneDevice: gainOver(bestAlone(findings)),
    explanation: [
      ...(offer.caveat ? [offer.caveat] : []),
      ...linesOf(explain(program, findings)),
      ...narrowLinkWarnings(offer.tree),
      ...offer.notes,
      ...(stored.hurriedBy === null
        ? []
        : [`The budget of ${stored.hurriedBy} s cut the search short. A larger one searches again.`]),
      ...(isKept ? [] : ['The plan could not be stored, since the cache folder is full or read-only.']),
    ],
  };
  return { result, findings, offer };
}
