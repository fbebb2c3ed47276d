/** What a run costs besides its steps: start-up time and memory. */
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { run, stencil, volume } from '../../dist/src/index.js';
import { noCompiler } from '../c-loop.js';
import { interleave } from '../harness.js';

const node = (script, ...args) =>
  execFileSync(process.execPath, [fileURLToPath(new URL(script, import.meta.url)), ...args], {
    stdio: 'pipe',
  });

const smallRun = {
  name: 'Command line, heat 64³, 10 steps',
  against: 'the limit',
  unit: 's',
  atMost: 1,
  async measure() {
    const command = () =>
      void node('../../dist/bin/cli.cjs', ...'run heat --size 64x64x64 --steps 10'.split(' '));
    const timings = await interleave([command, () => void execFileSync(process.execPath, ['-e', '0'])]);
    return { value: timings[0].median, baseline: 0.6, nodeAlone: timings[1].median, timings };
  },
};

const peakMemory = (device, side) => ({
  name: `Peak memory, heat ${side}³, ${device}`,
  against: '1.3 × the data + 150 MB',
  unit: 'MB',
  atMost: 1,
  measure() {
    if (device === 'native' && noCompiler) return { skipped: noCompiler };
    // One f32 field: a copy on the host and two on the device.
    const data = 3 * 4 * side ** 3;
    const peak = Number(node('../peak-memory.js', `cpu:${device}`, String(side)));
    return { value: peak / 1e6, baseline: (1.3 * data) / 1e6 + 150 };
  },
});

const shortRuns = (runs, steps) => ({
  name: `${runs} runs of ${steps.toLocaleString('en')} steps, heat 256²`,
  against: `one run of ${(runs * steps).toLocaleString('en')}`,
  unit: 's',
  atMost: 2,
  async measure() {
    if (noCompiler) return { skipped: noCompiler };
    const plate = volume({ shape: [256, 256], fields: { u: 'f32' }, boundary: { fixed: 1 } });
    const heat = stencil(plate).apply(({ u }) => ({
      u: u(0, 0) + 0.2 * (u(-1, 0) + u(1, 0) + u(0, -1) + u(0, 1) - 4 * u(0, 0)),
    }));
    const inParts = (parts) => async () => {
      for (let part = 0; part < parts; part++)
        await run(heat, { steps: (runs * steps) / parts, plan: { devices: 'cpu:native' } });
    };
    const timings = await interleave([inParts(runs), inParts(1)]);
    return { value: timings[0].median, baseline: timings[1].median, timings };
  },
});

export default ({ quick }) => [
  smallRun,
  quick ? shortRuns(5, 200) : shortRuns(50, 2000),
  ...['wasm', 'native'].map((device) => peakMemory(device, quick ? 48 : 256)),
];
