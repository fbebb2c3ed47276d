// npm run soak [-- filter] [--seed n]
// Kills real runs a hundred times, and checks that long and repeated runs leak nothing. It checks results, not speed.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { start, stencil, volume } from '../dist/src/index.js';
import { survivesKills } from '../test/runtime/recovery/kills.js';
import { waitFor, workersOf } from '../test/runtime/recovery/processes.js';

const { values, positionals } = parseArgs({ allowPositionals: true, options: { seed: { type: 'string' } } });
const [seed, filter] = [Number(values.seed ?? 1), positionals[0] ?? ''];
const CLI = fileURLToPath(new URL('../dist/bin/cli.cjs', import.meta.url));
const GPUS = ['soft-gpu', 'soft-gpu'];
/** Allocators settle by this much without a leak. */
const MAX_GROWTH = { 'resident MiB': 24, 'heap MiB': 2, mappings: 40 };

/** V8 maps its heaps in pages of 256 KiB, hundreds of which come and go between a worker's collections. */
function isHeapPage(mapping) {
  const [range, , , , , name] = mapping.split(/\s+/);
  const [start, end] = range.split('-').map((address) => BigInt(`0x${address}`));
  return !name && end - start <= 2 ** 18;
}

/** What this process and its workers hold, from Linux's /proc. */
async function usage() {
  await setTimeout(100);
  globalThis.gc();
  const pids = [process.pid, ...workersOf(process.pid)];
  const total = (measure) => pids.reduce((sum, pid) => sum + measure(`/proc/${pid}`), 0);
  return {
    'resident MiB': total(
      (folder) => /VmRSS:\s*(\d+)/.exec(readFileSync(`${folder}/status`, 'utf8'))[1] / 1024,
    ),
    'heap MiB': process.memoryUsage().heapUsed / 2 ** 20,
    files: total((folder) => readdirSync(`${folder}/fd`).length),
    threads: total((folder) => readdirSync(`${folder}/task`).length),
    mappings: total(
      (folder) =>
        readFileSync(`${folder}/maps`, 'utf8')
          .trim()
          .split('\n')
          .filter((line) => !isHeapPage(line)).length,
    ),
    processes: pids.length,
  };
}

/** Does `work` ten times, and compares the least that is held in the last three with that in the three after a warm-up. */
async function staysFlat(work) {
  const samples = [];
  for (let tenth = 0; tenth < 10; tenth++) {
    await work();
    samples.push(await usage());
  }
  const changes = Object.keys(samples[0]).map((key) => {
    const [early, late] = [samples.slice(2, 5), samples.slice(7)].map((some) =>
      Math.min(...some.map((each) => each[key])),
    );
    const change = `${key} ${Number(early.toFixed(1))} → ${Number(late.toFixed(1))}`;
    assert.ok(late - early <= (MAX_GROWTH[key] ?? 0), `It leaks: ${change}`);
    return change;
  });
  return changes.join(', ');
}

/** Each cell takes its neighbour's count and adds one, so after n steps all hold n. */
function counter() {
  return stencil(volume({ shape: [32, 32], fields: { n: 'i32' }, boundary: 'periodic' }))
    .apply(({ n }) => ({ n: n(1, -1) + 1 }))
    .reduce('least', 'min', ({ n }) => n(0, 0));
}

async function manySteps(plan) {
  const session = await start(counter(), { plan });
  const report = await staysFlat(async () => {
    for (let call = 0; call < 100; call++) await session.step(100);
  });
  assert.equal((await session.values()).least, 100_000);
  await session.close();
  return report;
}

async function manyCycles() {
  const counting = counter();
  const report = await staysFlat(async () => {
    for (let cycle = 0; cycle < 20; cycle++) {
      const plan = { devices: cycle % 10 === 0 ? ['soft-gpu', 'cpu'] : ['cpu'], tiles: [2, 1] };
      const session = await start(counting, { plan });
      await session.step(3);
      await session.close();
    }
    await waitFor('idle workers to end', () => workersOf(process.pid).length === 0);
  });
  assert.ok(counting.volume.fields.n.data.every((count) => count === 600));
  return report;
}

/** Each error comes while the worker threads still start, which is when exiting can abort the process. */
function manyErrors(count) {
  const mistakes = [
    'run nothing',
    'run heat --size 0',
    'run heat --set no=1',
    'run heat --devices tpu',
    'run no.ts',
  ];
  for (let done = 0; done < count; done++) {
    const args = mistakes[done % mistakes.length].split(' ');
    const { status, signal, stderr } = spawnSync(process.execPath, [CLI, ...args], { encoding: 'utf8' });
    assert.equal(status, 1, `Error ${done + 1} ended with ${signal ?? status}: ${stderr}`);
  }
  return 'all exit 1';
}

const kills = (target, devices, count) => () =>
  survivesKills({ target, devices, count, seed }).then(() => 'same bits');
const trials = {
  '100,000 steps on two threads': () => manySteps({ devices: ['cpu'], tiles: [2, 1], haloDepth: 2 }),
  '100,000 steps on two soft-gpus': () => manySteps({ devices: GPUS, haloDepth: 10, schedule: 'bulk' }),
  '500 errors in a row': () => manyErrors(500),
  '200 start/close cycles': manyCycles,
  '70 kills of the parent, on the CPU': kills('parent', ['cpu'], 70),
  '10 kills of the parent, on two soft-gpus': kills('parent', GPUS, 10),
  '20 kills of a worker': kills('worker', GPUS, 20),
};
const chosen = Object.entries(trials).filter(([name]) => name.includes(filter));
assert.ok(chosen.length > 0, `No trial matches. Choose from: ${Object.keys(trials).join('; ')}`);
for (const [name, trial] of chosen) {
  try {
    console.log(`ok    ${name}: ${await trial()}`);
  } catch (error) {
    console.log(`FAIL  ${name} (seed ${seed}): ${error.message}`);
    process.exitCode = 1;
  }
}
