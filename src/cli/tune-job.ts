import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Plan } from '../plan/plan.js';
import { prepareFolder, writeAtomically } from '../io/file.js';
import { HaloclineError } from '../system/errors.js';
import { formatShape } from '../system/format.js';
import { formatDuration } from '../topology/describe.js';
import type { TuneOptions } from '../tuner/options.js';
import { type Tuning, tuneInFull } from '../tuner/tune.js';
import { product } from '../volume/box.js';
import { counted, formatRate } from './format.js';
import { type Job, openJob } from './job.js';
import type { JobOptions } from './options.js';
import { print, printJson, warn } from './output.js';

export interface TuneFlags extends JobOptions, TuneOptions {
  readonly report?: string;
  readonly json?: boolean;
}

async function tuneVisibly({ stencil, name }: Job, options: TuneOptions): Promise<Tuning> {
  const status = (text: string) => process.stderr.isTTY && process.stderr.write(`\r\x1b[K${text}`);
  status(`Tuning ${name}…`);
  return tuneInFull(stencil, options).finally(() => status(''));
}

function summaryOf({ name, stencil: { volume } }: Job, { result }: Tuning): string {
  const { secondsPerStep, probes, simulated, explanation } = result;
  const speed = `${formatDuration(secondsPerStep)} a step, ${formatRate(product(volume.shape) / secondsPerStep)}`;
  const source = probes > 0 ? `from ${counted(probes, 'probe')}` : 'from the stored plan';
  return [
    `${name} ${formatShape(volume.shape)}: ${speed}${simulated ? ' (simulated)' : ''}, ${source}.`,
    ...explanation,
  ].join('\n');
}

/** The plan for `run --tune`. */
export async function tunedPlan(
  job: Job,
  { devices, json, mpi }: Pick<TuneFlags, 'devices' | 'json' | 'mpi'>,
): Promise<Plan> {
  const tuning = await tuneVisibly(job, { devices, mpi });
  if (!json) print(`${summaryOf(job, tuning)}\n`);
  return tuning.result.plan;
}

/** `halocline tune`. */
export async function tuneJob(target: string, flags: TuneFlags): Promise<void> {
  const { devices, maxDevices, budget, machine, gpuSpeed, search, mpi, report, json } = flags;
  const job = await openJob(target, flags);
  job.warnings?.forEach(warn);
  if (report) {
    prepareFolder(dirname(report));
    if (statSync(report, { throwIfNoEntry: false })?.isDirectory())
      throw new HaloclineError(`--report ${report} is a folder. Name a file, such as report.html.`);
  }
  const tuning = await tuneVisibly(job, { devices, maxDevices, budget, machine, gpuSpeed, search, mpi });
  if (report) {
    const { reportPage } = await import('../tuner/explain/report/page.js');
    const page = reportPage(job.name, tuning);
    writeAtomically(report, (write) => write(page));
  }
  if (json) return printJson(tuning.result);
  print(summaryOf(job, tuning) + (report ? `\nWrote ${report}` : ''));
}
