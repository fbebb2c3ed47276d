import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { builtProgram } from '../../src/system/built.js';
import { scratchFolder } from '../io/scratch.js';
import { waitFor } from '../runtime/recovery/processes.js';

const scratch = scratchFolder();
const heat = [builtProgram('cli'), 'run', 'heat', '--size', '32x32x32', '--devices', 'cpu:wasm'];
const runHeat = (...flags) => spawnSync(process.execPath, [...heat, ...flags], { encoding: 'utf8' });

test.each([
  ['SIGINT', 130],
  ['SIGTERM', 143],
  ['SIGHUP', 129],
])('%s saves at a whole step and exits with %d, and --resume goes on to the total', async (signal, code) => {
  const dir = scratch(signal);
  const flags = ['--checkpoint', dir, '--resume', '--json'];
  const child = spawn(process.execPath, [
    ...heat,
    ...flags,
    '--checkpoint-every',
    '50',
    '--steps',
    '1000000000',
  ]);
  let stdout = '';
  child.stdout.on('data', (text) => (stdout += text));
  await waitFor(
    'a checkpoint',
    () => existsSync(dir) && readdirSync(dir).some((name) => /^checkpoint-\d+$/.test(name)),
  );
  child.kill(signal);
  expect(await once(child, 'close')).toEqual([code, null]);
  const { aborted, step } = JSON.parse(stdout);
  expect(aborted).toBe(true);

  const total = ['--steps', `${step + 7}`];
  const [resumed, unbroken] = [flags, ['--json']].map((more) =>
    JSON.parse(runHeat(...more, ...total).stdout),
  );
  expect(resumed).toMatchObject({
    resumedFrom: step,
    step: step + 7,
    values: { highest: unbroken.values.highest },
  });
});

test('--resume needs a folder', () => {
  expect(runHeat('--resume')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('Add --checkpoint'),
  });
});

/** Runs a script with a small disk of its own at `$0`, in a namespace that ends with it. */
function onSmallDisk(name, script, ...args) {
  mkdirSync(scratch(name));
  const mounted = `mount -t tmpfs -o size=330k none "$0" && ${script}`;
  return spawnSync('unshare', ['-rm', 'sh', '-c', mounted, scratch(name), ...args], { encoding: 'utf8' });
}

(onSmallDisk('trial', 'true').status === 0 ? test : test.skip)(
  'a full disk leaves the last checkpoint intact',
  () => {
    const script = `{ "$@" --checkpoint "$0" --checkpoint-every 10 --steps 40; echo $?; ls "$0"; "$@" --checkpoint "$0" --resume --steps 20; }`;
    const { stdout, stderr } = onSmallDisk('full', script, process.execPath, ...heat);
    expect(stderr).toMatch(
      /^error: Step 30 was not saved\. .*the disk is full.* The checkpoint at step 20 is intact\.\n$/,
    );
    expect(stdout).toMatch(/^1\ncheckpoint-0000000010\ncheckpoint-0000000020\n.*resumed +from step 20/s);
  },
);
