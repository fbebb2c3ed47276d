import type { LinkModel } from '../plan/cost/links.js';
import { communicatorFor } from '../runtime/transport/ranks.js';
import type { InjectedFaults } from '../runtime/workers/injected-faults.js';
import type { Stencil } from '../stencil/stencil.js';
import { cacheKey } from '../system/cache.js';
import { now } from '../system/clock.js';
import type { Prober } from '../topology/probe/sampling.js';
import { TimeBudget } from '../topology/time-budget.js';
import { benchmark, type DepthChoice } from './benchmark/benchmark.js';
import { SampleRuns } from './benchmark/sample-runs.js';
import { calibrate } from './calibrate/calibrate.js';
import type { Findings } from './candidate.js';
import { resultOf } from './explain/result.js';
import { PerformanceModel } from './model.js';
import { checkTuneOptions, type TuneOptions, type TuneResult } from './options.js';
import { search, type SearchLimits } from './search/search.js';
import { budgetNeeded, select } from './select/select.js';
import { linksFor } from './store/links.js';
import { PlanStore } from './store/plans.js';
import { devicesOf, reopened } from './store/reopen.js';
import { targetFor, type TuningTarget } from './target.js';
import { shortenedLoops, subjectsOf } from './timing/samples.js';
import { Trials } from './timing/trials.js';

export interface PlanRequest extends SearchLimits, Pick<DepthChoice, 'search'> {
  /** Probes the links, or takes them from the store. */
  readonly findLinks: (prober: Prober) => Promise<LinkModel>;
  /** What was found for the same stencil at another size. */
  readonly similar?: Findings;
}

/** Calibrates a model, searches it, benchmarks the best few plans, and selects one. */
export async function findPlan(offered: Trials, request: PlanRequest, budget: TimeBudget): Promise<Findings> {
  const { similar } = request;
  const { program } = offered.subjectAt();
  const began = offered.machine.now();

  const { trials, calibration } = await calibrate(offered, budget, request.findLinks, similar);
  const model = PerformanceModel.fitted(program, trials.machine.devices, calibration);

  const { candidates, usual, alone } = search(model, request, budget.share(0.2), similar?.winner);

  const runs = new SampleRuns(trials, model, candidates);
  try {
    const depthChoice = { search: request.search, start: similar?.winner.plan.haloDepth };
    const { timed, ...depths } = await benchmark(runs, model, candidates, depthChoice, budget);

    const { winner, others } = await select(runs, model, candidates[0], timed);

    const spent = Math.max(trials.budget, trials.machine.now() - began);
    const context = { shape: program.shape, startedFrom: similar?.shape, sample: runs.sample, usual, alone };
    return {
      ...calibration,
      ...context,
      ...depths,
      winner,
      others,
      budgetNeeded: budgetNeeded(winner, others, spent),
    };
  } finally {
    await trials.close();
  }
}

const DEFAULT_BUDGET = 10;
/** The share of the budget that is kept back for stopping workers and explaining. */
const RESERVE = 0.05;

export interface Tuning {
  readonly result: TuneResult;
  readonly findings: Findings;
  readonly model: PerformanceModel;
  readonly target: TuningTarget;
}

/** Finds a plan unless one is stored, and explains it. `faults` handicap real devices, for tests and benchmarks. */
export async function tuneInFull(
  stencil: Stencil,
  options: TuneOptions,
  faults?: InjectedFaults,
): Promise<Tuning> {
  const began = now();
  checkTuneOptions(options);
  const subjectAt = subjectsOf(stencil);
  const { program } = subjectAt();
  const target = await targetFor(program, options, faults);
  const { machine, usualDevices, hardware } = target;
  const { budget: seconds = DEFAULT_BUDGET, search = 'auto' } = options;
  const maxDevices = Math.min(options.maxDevices ?? Infinity, machine.devices.length);
  const spent = machine.simulated ? 0 : (now() - began) / 1000;
  const budget = new TimeBudget(machine, machine.now() + (1 - RESERVE) * seconds - spent);

  const store = new PlanStore(stencil);
  const key = [machine.fingerprint, cacheKey(`${maxDevices} ${search}`)] as const;
  let stored = await reopened(store.read(...key), program, machine, seconds);
  if (!stored) {
    const request = { maxDevices, usualDevices, search, findLinks: linksFor, similar: store.nearest(...key) };
    const findings = await findPlan(new Trials(machine, subjectAt, seconds), request, budget);
    const hurriedBy = budget.hurried || findings.budgetNeeded ? seconds : null;
    stored = {
      plan: findings.winner.plan,
      findings: { ...findings, loops: shortenedLoops(stencil) },
      hardware,
      hurriedBy,
    };
  }
  const isKept = store.write(...key, { ...stored, chosenAt: Date.now() });

  const { findings } = stored;
  const model = PerformanceModel.fitted(program, await devicesOf(findings, machine), findings);
  const result = resultOf(stored, model, target, { probes: budget.measurements, isKept });
  return { result, findings, model, target };
}

/** On MPI, rank 0 tunes while the others lend it their devices. */
export async function tune(stencil: Stencil, options: TuneOptions = {}): Promise<TuneResult> {
  const { onRoot } = await communicatorFor(options?.mpi);
  return onRoot('tune', async () => (await tuneInFull(stencil, options)).result);
}
