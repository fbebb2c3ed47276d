import type { Figure } from '../../apps/index.js';
import type { CompletePlan, LoopReport, RunResult } from '../index.js';
import { compile } from '../stencil/compile.js';
import type { Energy } from './energy.js';
import { formatBytes, formatShape } from '../system/format.js';
import { counted, formatNumber, formatRate, formatSeconds, formatTable } from './format.js';
import type { Job } from './job.js';

/** The result of `run`, with the energy that the machine reported, if it did. */
export type Outcome = RunResult & { readonly energy?: readonly Energy[] };

export function describePlan({ tiles, haloDepth, schedule, transfers }: CompletePlan): string {
  return `${formatShape(tiles)} tiles, halo depth ${haloDepth}, ${schedule} schedule, ${transfers} transfers`;
}

function deviceRows({ devices, plan }: RunResult): string[][] {
  const survivors = devices.filter(({ lost }) => !lost);
  return devices.map((device, index) => {
    const { name, lost, computeSeconds, transferSeconds, waitSeconds } = device;
    const rank = plan.ranks ? ` on rank ${plan.ranks[index]}` : '';
    const threads = plan.threads[survivors.indexOf(device)];
    const title = lost
      ? `${name} (lost)`
      : name.startsWith('cpu')
        ? `${name}${rank}, ${counted(threads, 'thread')}`
        : name + rank;
    // A run of no steps has no times.
    if (computeSeconds === 0) return [title];
    const times = [computeSeconds, transferSeconds, waitSeconds];
    const busy = 1 - waitSeconds / times.reduce((sum, seconds) => sum + seconds);
    return [title, ...times.map(formatSeconds), `${Math.round(100 * busy)}%`];
  });
}

/** The others always do the same number of steps. */
function loopsWithUntil({ stencil }: Job, { loops = [] }: RunResult): LoopReport[] {
  return loops.filter((_, index) => compile(stencil).solver!.loops[index].until);
}

function describeLoop({ runs, iterations, unconverged }: LoopReport): string {
  const limit = unconverged > 0 ? `, ${unconverged} not converged` : '';
  return `${counted(iterations, 'iteration')} in ${counted(runs, 'run')}${limit}`;
}

function endingOf({ until }: Job, { converged, aborted }: RunResult): string {
  if (aborted) return ', stopped early';
  return until ? (converged ? ', converged' : ', not converged') : '';
}

export function summaryOf(job: Job, result: Outcome, report: readonly Figure[], out?: string): string {
  const { steps, seconds, cellsPerSecond, bytesSwapped, plan, resumedFrom, energy } = result;
  const { shape, step } = job.stencil.volume;
  const count = resumedFrom === undefined ? steps : step - resumedFrom;
  const done = `${counted(count, 'step')}${step === count ? '' : ` (to step ${step})`}`;
  const facts = [
    [
      'rate',
      formatRate(cellsPerSecond) +
        (plan.devices.some((name) => name.startsWith('soft-gpu'))
          ? ' (soft-gpu is software, not a GPU)'
          : ''),
    ],
    ['plan', describePlan(plan)],
    ['swapped', formatBytes(bytesSwapped)],
    ...(energy
      ? [['energy', energy.map(({ name, joules }) => `${name} ${formatNumber(joules, 3)} J`).join(', ')]]
      : []),
    ...loopsWithUntil(job, result).map((loop) => [loop.name, describeLoop(loop)]),
    ...(resumedFrom === undefined ? [] : [['resumed', `from step ${resumedFrom}`]]),
    ...(out ? [['files', out]] : []),
  ];
  const figures = report.map(({ name, value, unit }) => [name, `${formatNumber(value)} ${unit}`]);
  const tables = [facts, [['device', 'compute', 'transfer', 'wait', 'busy'], ...deviceRows(result)], figures];
  return (
    `${job.name}: ${formatShape(shape)} cells, ${done} in ${formatSeconds(seconds)}${endingOf(job, result)}\n` +
    tables.flatMap((rows) => (rows.length > 0 ? formatTable(rows, '  ') : [])).join('\n\n')
  );
}

/** The result of `run` with its records as lists, and what only the command knows. */
export function jsonOf({ name, stencil }: Job, result: RunResult, report: readonly Figure[]): object {
  const records = Object.entries(result.records).map(([receiver, traces]) => {
    const [steps, positions] = traces.shape;
    const rowAt = (step: number) =>
      Array.from({ length: positions }, (_, position) => traces.get(step, position));
    return [receiver, Array.from({ length: steps }, (_, step) => rowAt(step))];
  });
  const { shape, step } = stencil.volume;
  return { name, shape, step, ...result, records: Object.fromEntries(records), report };
}
