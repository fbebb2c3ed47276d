import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { cachedBytes, cachedFiles, cacheFolder, readCached, writeCached } from '../../src/system/cache.js';
import { findCommand, findProgram, loadLibrary } from '../../src/system/compiler.js';

const root = mkdtempSync(join(tmpdir(), 'hc-'));
afterAll(() => rmSync(root, { recursive: true }));
const onUnix = process.platform === 'win32' ? test.skip : test;

test('damaged bytes are made again, and intact ones are not', async () => {
  let made = 0;
  const fetch = async () => `${await cachedBytes('bytes', 'key', async () => Buffer.from(`made ${++made}`))}`;
  expect([await fetch(), await fetch()]).toEqual(['made 1', 'made 1']);
  truncateSync(join(cacheFolder('bytes'), 'key'), 20);
  expect([await fetch(), await fetch()]).toEqual(['made 2', 'made 2']);
});

test('an entry that cannot be written is only a miss', () => {
  mkdirSync(join(cacheFolder('bytes'), 'blocked', 'inside'), { recursive: true });
  expect(writeCached('bytes', 'blocked', Buffer.from('lost'))).toBe(false);
  expect(readCached('bytes', 'blocked')).toBeUndefined();
  expect(readdirSync(cacheFolder('bytes')).filter((name) => name.endsWith('.tmp'))).toEqual([]);
});

test.each([
  ['truncated', (path) => truncateSync(path, 3)],
  ['changed', (path) => writeFileSync(path, 'DRIVER')],
  ['removed', (path) => rmSync(path)],
])('a folder with a %s file is mended', async (key, damage) => {
  let made = 0;
  const fetch = () => cachedFiles('files', key, async () => (made++, { 'a.so': Buffer.from('driver') }));
  const folder = await fetch();
  expect([await fetch(), made]).toEqual([folder, 1]);
  damage(join(folder, 'a.so'));
  expect(readFileSync(join(await fetch(), 'a.so'), 'utf8')).toBe('driver');
});

describe('a temporary folder', () => {
  const make = `const { scratchFolder } = await import('${new URL('../../dist/src/system/scratch.js', import.meta.url)}');
    const { path } = scratchFolder();`;
  const inThread = `${make} (await import('node:worker_threads')).parentPort.postMessage(path); setInterval(() => {}, 999);`;

  onUnix.each([
    ['its process exits', root, `${make} console.log(path);`],
    ['TMPDIR is missing', join(root, 'missing'), `${make} console.log(path);`],
    ['its process is killed', root, `${make} console.log(path); process.kill(process.pid, 'SIGKILL');`],
    [
      'its thread is terminated',
      root,
      `const { Worker } = await import('node:worker_threads');
      const worker = new Worker(${JSON.stringify(`(async () => { ${inThread} })()`)}, { eval: true, execArgv: [] });
      worker.on('message', (path) => (console.log(path), worker.terminate()));`,
    ],
  ])('is gone after use when %s', async (_, TMPDIR, script) => {
    const child = spawn(process.execPath, ['--input-type=module', '-e', script], {
      env: { ...process.env, TMPDIR },
    });
    const path = `${(await once(child.stdout, 'data'))[0]}`.trim();
    expect(path).toMatch(/halocline-/);
    while (existsSync(path)) await sleep(20);
  });
});

describe('a compiler', () => {
  const withCompiler = findProgram('cc') || process.env.CI ? onUnix : test.skip;
  const source = 'int answer(void) { return 42; }';
  const through = (name, script) => {
    writeFileSync(join(root, name), `#!/bin/sh\n${script}\nexec "$@"`, { mode: 0o700 });
    const command = findCommand(`"${join(root, name)}" cc`);
    return loadLibrary({ command, flags: ['-shared', '-fPIC'], source, remedy: 'Mend it.' });
  };

  withCompiler('may stand behind a wrapper, and is run again if a scheduler signals it', async () => {
    const library = await through('a wrapper', 'mkdir "$0.ran" 2>/dev/null && kill -TERM $$');
    expect(library.func('int answer()')()).toBe(42);
  });

  onUnix('is blamed for its own faults only', async () => {
    await expect(through('failing', 'echo no >&2; exit 1')).rejects.toThrow(
      /compiler .* failed: no\nMend it/,
    );
    await expect(through('killed', 'kill -KILL $$')).rejects.toThrow(/^The build .* interrupted by SIGKILL/);
  });
});
