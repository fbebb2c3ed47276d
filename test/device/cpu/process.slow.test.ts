import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { devices } from './support.js';

const cache = mkdtempSync(join(tmpdir(), 'halocline cache; $x '));
afterAll(() => rmSync(cache, { recursive: true }));

/** What a new process prints: its warnings, and then its device and result, or its error. */
function runOn(device, env = {}, limits = ':') {
  const script = `import { run, stencil, volume } from 'halocline';
    const line = volume({ shape: [4], fields: { u: 'f32' }, boundary: 'edge' });
    const options = { steps: 2, plan: { devices: ['${device}'] }, onWarning: console.log };
    await run(stencil(line).apply(({ u }) => ({ u: u(1) + 2 })), options).then(
      ({ plan }) => console.log(plan.devices[0], line.fields.u.get(0)), (error) => console.log(error.message));`;
  const { stdout, stderr, status } = spawnSync(
    '/bin/sh',
    ['-c', `${limits}; exec "$@"`, 'sh', process.execPath, '--input-type=module', '-e', script],
    { encoding: 'utf8', timeout: 100_000, env: { ...process.env, XDG_CACHE_HOME: cache, ...env } },
  );
  expect([status, stderr]).toEqual([0, '']);
  return stdout.trim();
}

test('cpu means cpu:wasm without a working compiler, and cpu:native says what to install', () => {
  expect(runOn('cpu', { PATH: '', CC: '' })).toBe('cpu:wasm 4');
  expect(runOn('cpu', { CC: 'false' })).toMatch(/compiler .*false failed.*\ncpu:wasm 4$/s);
  expect(runOn('cpu:native', { PATH: '', CC: '' })).toMatch(/Install gcc or clang/);
});

test.each(devices)(
  '%s rebuilds a damaged cache, which is private, and does without one that takes nothing',
  (device) => {
    const folder = join(cache, 'halocline', device.slice(4));
    const eachEntry = (change) => readdirSync(folder).forEach((file) => change(join(folder, file)));
    expect(runOn(device)).toBe(`${device} 4`);
    eachEntry((path) => truncateSync(path, 300));
    expect(runOn(device)).toBe(`${device} 4`);
    expect(statSync(folder).mode & 0o077).toBe(0);

    // A folder in an entry's place stops even root from writing it.
    eachEntry((path) => (rmSync(path), mkdirSync(path), writeFileSync(join(path, 'file'), '')));
    const TMPDIR = mkdtempSync(join(tmpdir(), 'hc-'));
    expect(runOn(device, { TMPDIR })).toBe(`${device} 4`);
    expect(readdirSync(TMPDIR)).toEqual([]);
    rmSync(TMPDIR, { recursive: true });
  },
);

const canLimit =
  process.platform === 'linux' && process.allowedNodeEnvironmentFlags.has('--disable-wasm-trap-handler');

(canLimit ? test : test.skip)('cpu:wasm runs with too few addresses for a guarded memory', () => {
  expect(runOn('cpu:wasm', { XDG_CACHE_HOME: join(cache, 'empty') }, 'ulimit -v 8000000')).toBe('cpu:wasm 4');
});
