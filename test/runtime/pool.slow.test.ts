import { spawnSync } from 'node:child_process';

const prelude = `import { readFileSync } from 'node:fs';
  import { run, start, stencil, volume } from 'halocline';
  import { waitFor, workersOf } from './test/runtime/recovery/processes.js';
  const counter = (cells) =>
    stencil(volume({ shape: [cells], fields: { u: 'f32' }, boundary: 'edge' })).apply(({ u }) => ({ u: u(1) + 1 }));`;

/** Runs a program of its own, since a pool belongs to a process, and gives the JSON that it prints. */
function outputOf(body) {
  const args = ['--input-type=module', '-e', `${prelude}\n${body}`];
  const { stdout, stderr, status } = spawnSync(process.execPath, args, {
    encoding: 'utf8',
    timeout: 100_000,
  });
  expect({ stderr, status }).toEqual({ stderr: '', status: 0 });
  return JSON.parse(stdout);
}

const onLinux = process.platform === 'linux' ? test : test.skip;

onLinux('a loop of runs starts no more threads, and maps no more memory, than its first few', () => {
  const [early, late] = outputOf(`
    let threads = 0;
    process.on('worker', () => threads++);
    const usage = () => ({ threads, mappings: readFileSync('/proc/self/maps', 'utf8').split('\\n').length });
    const [counting, samples] = [counter(64), []];
    for (let runs = 1; runs <= 80; runs++) {
      await run(counting, { steps: 1, plan: { devices: ['cpu', 'cpu'], threads: 1 } });
      if (runs === 20 || runs === 80) samples.push(usage());
    }
    if (counting.volume.fields.u.get(0) !== 80) throw new Error('Steps were lost.');
    console.log(JSON.stringify(samples));`);
  expect([early.threads, late.threads]).toEqual([2, 2]);
  // Three for each thread and run would be 360. The heaps come and go by a few dozen.
  expect(late.mappings - early.mappings).toBeLessThan(120);
});

onLinux.each([
  ['resident', null],
  ['streamed', 2 ** 24],
])('an idle thread gives back the memory of %s tiles', (_, memory) => {
  const held = outputOf(`
    const plan = { devices: 'cpu:wasm', threads: 1 };
    await run(counter(64), { steps: 1, plan });
    const large = counter(2 ** 24);
    large.volume.fields.u.data.fill(1);
    const before = process.memoryUsage.rss();
    const session = await start(large, { plan: { ...plan, memory: ${memory} } });
    await session.step();
    const during = process.memoryUsage.rss();
    await session.close();
    await waitFor('the memory to come back', () => process.memoryUsage.rss() < before + 40e6, 60);
    console.log(during - before);`);
  expect(held).toBeGreaterThan(60e6);
});

test("a GPU's worker serves the next run, with tiles of zeros, and outlives a hang-up", () => {
  const { workers, cells } = outputOf(`
    const [workers, cells] = [[], []];
    const onProgress = () => {
      workers.push(workersOf(process.pid));
      process.kill(workers.at(-1)[0], 'SIGHUP');
    };
    for (const counting of [counter(8), counter(16)]) {
      await run(counting, { steps: 1, plan: { devices: 'soft-gpu' }, onProgress });
      cells.push([...counting.volume.fields.u.data]);
    }
    console.log(JSON.stringify({ workers, cells }));`);
  expect(workers).toEqual([[expect.any(Number)], workers[0]]);
  expect(cells).toEqual([Array(8).fill(1), Array(16).fill(1)]);
});

test('exiting waits for a thread that is loading an addon, and lets it start no more', () => {
  const lockUrl = new URL('../../dist/src/runtime/workers/addon-lock.js', import.meta.url);
  // Without the lock, a thread that does nothing but load koffi aborts nearly every exit.
  const loader = `
    const { parentPort, workerData } = require('node:worker_threads');
    const dlopen = process.dlopen;
    let path;
    process.dlopen = (module, file) => dlopen(module, (path = file));
    require('koffi');
    import('${lockUrl}').then(async ({ AddonLock }) => {
      parentPort.postMessage('loading');
      for (;;) await new AddonLock(workerData).during(async () => dlopen({ exports: {} }, path));
    }).catch(() => {});`;
  const outcome = outputOf(`
    const [{ Worker }, { AddonLock }] = [await import('node:worker_threads'), await import('${lockUrl}')];
    const lock = new AddonLock();
    process.on('exit', () => (AddonLock.closeAll([lock]), console.log(lock.tryClose())));
    const thread = new Worker(${JSON.stringify(loader)}, { eval: true, execArgv: [], workerData: lock.words });
    thread.on('message', () => setTimeout(() => process.exit(0), 10));`);
  expect(outcome).toBe(true);
});
