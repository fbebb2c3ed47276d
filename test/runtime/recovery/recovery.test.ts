import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { start, stencil, volume } from 'halocline';
import { scratchFolder } from '../../io/scratch.js';
import { outcomeOf } from '../ripples.js';
import { ripples, runRipples, undisturbed } from '../undisturbed.js';
import { survivesKills } from './kills.js';
import { isRunning, waitFor, workersOf } from './processes.js';

const scratch = scratchFolder();
const GPUS = ['soft-gpu', 'soft-gpu'];
const strike = (signal, index = 0) => process.kill(workersOf(process.pid)[index], signal);
afterEach(async () => {
  delete process.env.HALOCLINE_HANG_SECONDS;
  await waitFor('idle workers to end', () => workersOf(process.pid).length === 0);
});

describe('a lost device', () => {
  let expected;
  beforeAll(async () => void (expected = await undisturbed(30, 'soft-gpu')));

  test('is made up for from the last checkpoint, and callbacks see each step once', async () => {
    const seen = [];
    const { outcome, result, warnings } = await runRipples({
      steps: 30,
      plan: { devices: GPUS, tiles: [2, 2] },
      checkpoint: { dir: scratch('lost'), every: 8 },
      every: 10,
      until: () => void (seen.push(seen.length) === 2 && strike('SIGKILL', 1)),
    });
    expect(outcome).toEqual(expected);
    expect(seen).toHaveLength(3);
    expect(warnings).toEqual([
      expect.stringMatching(/died \(SIGKILL.*Going back to step 16, and carrying on with soft-gpu\.$/s),
    ]);
    expect(result.plan.devices).toEqual(['soft-gpu']);
    expect(result.devices.map(({ lost }) => lost)).toEqual([undefined, true]);
  });

  test('that hangs is told from the neighbour that waits for it', async () => {
    process.env.HALOCLINE_HANG_SECONDS = '6';
    const onProgress = ({ step }) => step === 10 && strike('SIGSTOP');
    const { outcome, result, warnings } = await runRipples({
      steps: 30,
      plan: { devices: GPUS },
      every: 10,
      onProgress,
    });
    expect(outcome).toEqual(expected);
    expect(warnings).toEqual([expect.stringContaining('has not answered for 6 s')]);
    expect(result.devices.map(({ lost }) => lost)).toEqual([true, undefined]);
  });

  test('in a session does not undo init, setParams or write, even if it is only noticed by close', async () => {
    const line = volume({ shape: [12], fields: { n: 'i32', gain: 'i32' }, boundary: 'periodic' });
    const counting = stencil(line, { params: { add: 1 } })
      .init(({ n }, { add }) => ({ n: n(0) + 100 * add }))
      .apply(({ n, gain }, { add }) => ({ n: n(1) + add + gain(-1) }));
    const warnings = [];
    const session = await start(counting, {
      plan: { devices: ['cpu:wasm', 'soft-gpu'] },
      onWarning: (text) => warnings.push(text),
    });
    await session.step(2);
    await session.setParams({ add: 5 });
    await session.step(3);
    await session.write('gain', Array(12).fill(1000));
    await session.step(1);
    strike('SIGKILL');
    await session.close();
    expect([line.step, ...line.fields.n.data]).toEqual([6, ...Array(12).fill(100 + 2 + 15 + 1005)]);
    expect(warnings).toEqual([expect.stringContaining('carrying on with cpu:wasm')]);
  });

  test('with none left fails clearly, and leaves the last snapshot in the volume', async () => {
    const subject = ripples();
    const onProgress = () =>
      subject.volume.step > 0 && workersOf(process.pid).forEach((pid) => process.kill(pid, 'SIGKILL'));
    const options = { steps: 1e9, plan: { devices: GPUS, haloDepth: 16 }, onProgress };
    await expect(runRipples(options, subject)).rejects.toThrow(
      /No device is left\. The volume is still at step [1-9]/,
    );
    const { step, arrays } = outcomeOf(subject, { records: {} });
    expect(arrays).toEqual((await undisturbed(step, 'soft-gpu')).arrays.slice(0, 4));
  });
});

describe('kill -9 at seeded moments changes no bit', () => {
  test(
    'of the parent',
    () => survivesKills({ target: 'parent', devices: ['cpu:wasm'], count: 4, seed: 1 }),
    600_000,
  );
  test('of a worker', () => survivesKills({ target: 'worker', devices: GPUS, count: 1, seed: 2 }), 600_000);
});

describe('a child does not outlive its parent', () => {
  const stuck = (
    tie,
  ) => `const orphan = await import(${JSON.stringify(new URL('../../../dist/src/system/orphan.js', import.meta.url))});
    await orphan.${tie}(Number(process.argv[1]));
    require('fs').writeSync(1, process.pid + '\\n');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200_000);`;
  test.each([
    ['blocked, where the kernel cannot be asked', 'watchParent', 'SIGCONT'],
    ...(process.platform === 'linux' ? [['blocked and stopped', 'dieWithParent', 'SIGSTOP']] : []),
  ])('when it is %s', async (_, tie, signal) => {
    const parent = spawn('sh', [
      '-c',
      '"$0" -e "$1" $$ & wait',
      process.execPath,
      `(async () => { ${stuck(tie)} })()`,
    ]);
    const child = Number(await once(parent.stdout, 'data'));
    process.kill(child, signal);
    expect(isRunning(child)).toBe(true);
    parent.kill('SIGKILL');
    await waitFor('the child to end', () => !isRunning(child));
  });
});
