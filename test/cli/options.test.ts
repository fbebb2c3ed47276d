import { writeFileSync } from 'node:fs';
import { Command } from 'commander';
import { addJobOptions, wholeNumber } from '../../src/cli/options.js';
import { scratchFolder } from '../io/scratch.js';
import { halocline } from './command.js';

const scratch = scratchFolder();
const parse = (...flags) =>
  addJobOptions(new Command())
    .option('--steps <n>', '', wholeNumber(0))
    .exitOverride()
    .configureOutput({ writeErr: () => {} })
    .parse(['heat', ...flags], { from: 'user' })
    .opts();

test.each([
  ['--steps', '10.000', '10000'],
  ['--steps', '10,000', '10000'],
  ['--steps', '1.000.000', '1000000'],
  ['--size', '1,024', '1024'],
  ['--size', '1.024x512', '1024x512'],
  ['--size', '8,192x8,192', '8192x8192'],
])('%s %s is ambiguous, and the remedy is %s', (flag, text, remedy) => {
  expect(() => parse(flag, text)).toThrow(new RegExp(`ambiguous.* write ${remedy}\\.`));
});

test.each([
  ['--steps', '1.5e3', { steps: 1500 }],
  ['--steps', '1.000e3', { steps: 1000 }],
  ['--steps', '10_000', { steps: 10_000 }],
  ['--size', '128,128', { size: [128, 128] }],
  ['--size', '4,1024', { size: [4, 1024] }],
  ['--devices', 'GPU, Cpu:Wasm', { devices: ['gpu', 'cpu:wasm'] }],
])('%s %s is read', (flag, text, expected) => {
  expect(parse(flag, text)).toEqual(expected);
});

test('a size that could be a shape or thousands is a shape, with a warning', async () => {
  const { stdout, stderr } = await halocline(
    '.',
    ...'run life --size 8,192 --steps 0 --devices cpu:wasm'.split(' '),
  );
  expect(stdout).toContain('8×192 cells');
  expect(stderr).toMatch(/ambiguous, and is read as 8x192.* write 8192/);
});

test('escape codes in names, paths and flags do not reach the terminal', async () => {
  const name = 'a\x1b[2J\x9b\r.js';
  writeFileSync(
    scratch(name),
    `import { stencil, volume } from 'halocline';
     export default stencil(volume({ shape: [4], fields: { u: 'f32' }, boundary: 'edge' }))
       .reduce(${JSON.stringify(name)}, 'max', ({ u }) => u(0));`,
  );
  const run = ['run', name, '--devices', 'cpu:wasm'];
  const calls = [run, [...run, '--in', `u=${name}.npy`], [...run, '--steps', name]];
  for (const { stdout, stderr } of await Promise.all(calls.map((args) => halocline(scratch(''), ...args)))) {
    expect(stdout + stderr).toContain('a\\u001b[2J\\u009b\\u000d.js');
    expect((stdout + stderr).replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
  }
});
