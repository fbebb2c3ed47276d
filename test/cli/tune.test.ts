import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { scratchFolder } from '../io/scratch.js';
import { halocline } from './command.js';

const scratch = scratchFolder();
const command = (...args) => halocline(scratch(''), ...args);
const json = async (...args) => JSON.parse((await command(...args, '--json')).stdout);

test("tune plans for an hwloc file, and its report is one page in which the file's text stays text", async () => {
  const sample = readFileSync(
    fileURLToPath(new URL('../topology/fixtures/server.xml', import.meta.url)),
    'utf8',
  );
  scratch('server.xml', sample.replace('R&amp;D server', '&lt;script&gt;go()&lt;/script&gt;'));
  const args = ['tune', 'heat', '--size', '512x512x512', '--machine', 'server.xml', '--gpu-speed', '200'];
  const { stdout, code } = await command(...args, '--report', 'out/report.html');
  expect(code).toBe(0);
  expect(stdout).toMatch(/\(simulated\), from \d+ probes/);
  expect(stdout).toMatch(/gpu:0 and gpu:1 slow each other down/);
  expect(await json(...args)).toMatchObject({
    simulated: true,
    probes: 0,
    plan: { devices: ['gpu:0', 'gpu:1', 'gpu:2'] },
  });

  const page = readFileSync(scratch('out/report.html'), 'utf8');
  expect([...page.matchAll(/<h2>(.*?)</g)].map(([, title]) => title)).toEqual(
    expect.arrayContaining(['Runners-up', 'Tree', 'Pairs', 'Time against halo depth', 'Tiles', 'Timeline']),
  );
  expect(page).toContain('&#60;script&#62;go()');
  expect(page).not.toMatch(/<script|src=|href=|NaN|undefined|Infinity/);
});

test('topology draws a simulated machine, and says who slows whom', async () => {
  const { stdout } = await command('topology', '--machine', 'p67-native');
  expect(stdout).toMatch(/^Simulated/);
  expect(stdout).toContain('├─ card  (5 GT/s x8, 4.00 GB/s)\n│  ├─ gpu:0  GTX 590');
  expect(stdout).toMatch(/gpu:2 and gpu:3 slow each other down/);
  const { pairs } = await json('topology', '--machine', 'p67-native');
  // Three quarters of 4 GB/s each way. Of 16 MiB, only the first 2 go up before any comes down.
  expect(Math.abs(pairs[0][3].bytesPerSecond / ((3e9 * 16) / 18) - 1)).toBeLessThan(0.12);
});

test('topology measures real devices', async () => {
  const { simulated, devices, pairs } = await json('topology', '--devices', 'cpu:wasm,cpu:wasm');
  expect([simulated, devices, pairs[0][0]]).toEqual([false, ['cpu:wasm #1', 'cpu:wasm #2'], null]);
  expect(pairs[1][0].bytesPerSecond).toBeGreaterThan(0);
});

test('run takes the plan that tune stored, and run --tune asks for it', async () => {
  const job = ['heat', '--size', '24x20x28'];
  const { plan } = await json('tune', ...job, '--devices', 'cpu:wasm', '--budget', '0.5');
  expect((await json('run', ...job, '--steps', '2')).plan).toEqual(plan);
  const { stdout } = await command('run', ...job, '--steps', '2', '--tune', '--devices', 'cpu:wasm');
  expect(stdout).toMatch(/^heat 24×20×28: .* a step.*\nPlan: cpu:wasm/);
});

test.each([
  [['tune', 'heat', '--budget', '5s'], /number above 0/],
  [['tune', 'heat', '--report', '.'], /is a folder/],
  [['run', 'heat', '--tune', '--plan', 'plan.json'], /cannot be used with/],
])('refuses %j', async (args, message) => {
  expect(await command(...args)).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(message) });
});
