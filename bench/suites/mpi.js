/** MPICH's ranks on this machine, over shared memory: their speed against threads, and each one's memory. */
import { execFileSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { findProgram } from '../../dist/src/system/compiler.js';
import { checkSame, interleave } from '../harness.js';

const mpiexec = findProgram('mpiexec.hydra');
const noMpi = !mpiexec && { skipped: 'needs MPICH' };

/** Each rank's report, in order. With 0 ranks it is one process without MPI. */
function launch(ranks, side, steps, plan) {
  const script = fileURLToPath(new URL('../mpi-rank.js', import.meta.url));
  const command = [
    process.execPath,
    script,
    `${side}`,
    `${steps}`,
    JSON.stringify({ devices: 'cpu', ...plan }),
  ];
  const launcher = [mpiexec, '-launcher', 'fork', '-hosts', 'localhost', '-n', `${ranks}`];
  const [file, ...args] = ranks > 0 ? [...launcher, ...command, '--mpi'] : command;
  const lines = execFileSync(file, args, { encoding: 'utf8', env: { ...process.env, UCX_TLS: 'self,sm' } });
  return lines
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
    .sort((a, b) => a.rank - b.rank);
}

async function speed(side, steps) {
  const results = [];
  const timed = (ranks, threads) => () =>
    (results[ranks] = launch(ranks, side, steps, { threads })[0]).seconds;
  const check = () => checkSame('the extremes', results[2].extremes, results[0].extremes, 0);
  const timings = await interleave([timed(2, 1), timed(0, 2)], check);
  const [value, baseline] = timings.map(({ median }) => (side ** 3 * steps) / median / 1e9);
  return { value, baseline, steps, timings };
}

/** The largest rank's peak, less what a rank takes for a tiny volume. */
function memory(ranks, side) {
  const peakOf = (cube) =>
    Math.max(...launch(ranks, cube, 16, { threads: 1 }).map(({ peakBytes }) => peakBytes));
  const [peak, idle] = [peakOf(side), peakOf(8)];
  return { megabytes: (peak - idle) / 1e6, peak, idle };
}

export default ({ quick }) => {
  const [side, steps, largeSide] = quick ? [32, 16, 96] : [256, 512, 512];
  return [
    {
      name: `Heat ${side}³, two MPI ranks`,
      against: 'two threads',
      atLeast: 0.85,
      measure: async () =>
        noMpi || (availableParallelism() < 2 ? { skipped: 'needs two cores' } : speed(side, steps)),
    },
    ...[2, 4].map((ranks) => ({
      name: `Memory of one of ${ranks} MPI ranks, heat ${largeSide}³`,
      against: `1/${ranks} of a lone rank's`,
      unit: 'MB',
      atMost: 1.3,
      async measure() {
        if (noMpi) return noMpi;
        const [shared, lone] = [memory(ranks, largeSide), memory(1, largeSide)];
        return { value: shared.megabytes, baseline: lone.megabytes / ranks, shared, lone };
      },
    })),
  ];
};
