import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { run, start, stencil, tune, volume } from '../../src/index.js';
import { compile } from '../../src/stencil/compile.js';
import { subjectsOf } from '../../src/tuner/timing/samples.js';
import { tuneInFull } from '../../src/tuner/tune.js';
import { isAllocated } from '../../src/volume/volume.js';
import { scratchFolder } from '../io/scratch.js';
import { oracle } from '../support/oracle.js';
import { plate } from './plate.js';

const scratch = scratchFolder();
let caches = 0;
beforeEach(() => void (process.env.XDG_CACHE_HOME = scratch(`cache-${caches++}`)));

function storedFiles(topic) {
  const folder = join(process.env.XDG_CACHE_HOME, 'halocline', topic);
  return readdirSync(folder, { recursive: true }).flatMap((name) =>
    name.endsWith('.json') ? join(folder, name) : [],
  );
}

function filled(shape) {
  const made = plate(shape);
  made.volume.fields.u.data.forEach((_, cell, data) => (data[cell] = cell % 17));
  return made;
}

describe('on a simulated machine', () => {
  const options = { machine: 'x79', maxDevices: 2 };

  test('a second tune makes no probes, and another size starts from the nearest', async () => {
    const first = await tune(plate([2048, 2048]), options);
    expect(first).toMatchObject({ simulated: true, plan: { devices: { length: 2 } } });
    expect(first.explanation[0]).toMatch(/^Simulated/);
    expect(await tune(plate([2048, 2048]), options)).toEqual({ ...first, probes: 0 });

    await tune(plate([64, 64]), options);
    const { probes, explanation } = await tune(plate([1500, 1500]), options);
    expect(probes).toBeLessThan(first.probes / 2);
    expect(explanation).toContain('It started from the plan stored for 2048×2048.');
    expect(explanation).toContainEqual(expect.stringMatching(/^The hill-climb search/));
  });

  test('other hardware, a damaged file or a later format causes fresh probes', async () => {
    const small = () => tune(plate([64, 64]), options);
    const { probes, plan } = await small();
    for (const damage of [
      (text) => text.slice(0, 99),
      (text) => text.replace(/"latency":/, '"latency":1e9,"was":'),
      (text) => text.replace('"format":1', '"format":2'),
    ]) {
      for (const file of [...storedFiles('plans'), ...storedFiles('probes')])
        writeFileSync(file, damage(readFileSync(file, 'utf8')));
      expect(await small()).toMatchObject({ probes, plan });
    }
    expect((await tune(plate([64, 64]), { ...options, machine: 'p67-native' })).probes).toBeGreaterThan(
      probes / 2,
    );
  });

  test('plans and probes stored in format 1 still open, and the plans get their caps back', async () => {
    const pair = { machine: 'x79', devices: ['gpu:0', 'gpu:2'], gpuSpeed: 1 };
    await tune(plate([64, 64]), pair);
    const [stored] = ['plans', 'probes'].map((topic) => {
      const text = readFileSync(
        fileURLToPath(new URL(`fixtures/format-1-${topic}.json`, import.meta.url)),
        'utf8',
      );
      writeFileSync(storedFiles(topic)[0], text);
      return JSON.parse(text).value;
    });
    const reopened = await tune(plate([64, 64]), pair);
    expect(reopened).toMatchObject({
      probes: 0,
      plan: { ...stored.plan, memory: [Math.floor(0.85 * 1.5 * 2 ** 30)] },
      secondsPerStep: stored.findings.winner.seconds,
    });
    expect((await tuneInFull(plate([32, 32]), pair)).findings.links).toEqual(stored.findings.links);
  });

  test('a budget that cut the search short says so, and a larger one searches again', async () => {
    const hurried = await tune(plate([64, 64]), { ...options, budget: 0.01 });
    expect(hurried.explanation.at(-1)).toMatch(/cut the search short/);
    expect((await tune(plate([64, 64]), { ...options, budget: 0.01 })).probes).toBe(0);
    expect((await tune(plate([64, 64]), options)).probes).toBeGreaterThan(hurried.probes);
  });

  test('a simulated plan is never used for a real run', async () => {
    await tune(plate([64, 64]), options);
    const [file] = storedFiles('plans');
    const { plan } = await run(plate([64, 64]), { steps: 1 });
    expect(plan).not.toEqual(JSON.parse(readFileSync(file, 'utf8')).value.plan);
  });

  test.each([[[1, 1]], [[3, 2]], [[1, 5000]]])('a volume of %j gets a plan', async (shape) => {
    const { plan, secondsPerStep } = await tune(plate(shape), { machine: 'x79' });
    expect(plan.devices).toHaveLength(1);
    expect(secondsPerStep).toBeGreaterThan(0);
  });
});

test.each([
  [{ budget: 0 }, /budget is 0/],
  [{ budget: '10' }, /number of seconds/],
  [{ maxDevices: 1.5 }, /maxDevices is 1.5/],
  [{ search: 'best' }, /'exhaustive', 'hill-climb', 'dichotomic' or 'auto'/],
  [{ device: 'cpu' }, /no option 'device'/],
  [{ devices: [] }, /devices is \[\]/],
  [{ devices: ['tpu'] }, /'tpu'/],
  [{ gpuSpeed: 900 }, /unless a machine is simulated/],
  [{ machine: 'x80' }, /neither a preset nor a file. Use 'x79'/],
  [{ machine: 'x79', gpuSpeed: -1 }, /in GB\/s/],
  [{ machine: 'x79', devices: ['gpu:4'] }, /'gpu:0' to 'gpu:3'/],
])('refuses %j', async (options, message) => {
  await expect(tune(plate([8, 8]), options)).rejects.toMatchObject({
    name: 'HaloclineError',
    message: expect.stringMatching(message),
  });
});

test('a filter, whose earlier steps are dropped as useless, is timed by its last; no stage at all is refused', async () => {
  const image = stencil(
    volume({ shape: [3000, 5000], fields: { grey: 'f32', edges: 'f32' }, boundary: 'edge' }),
  );
  const filter = image.apply(({ grey }) => ({ edges: grey(0, 1) - grey(0, -1) }));
  const { secondsPerStep } = await tune(filter, { machine: 'x79', maxDevices: 1 });
  // 15 million cells move 8 bytes each at 120 GB/s.
  expect(Math.abs(secondsPerStep / 1e-3 - 1)).toBeLessThan(0.1);
  await expect(tune(image)).rejects.toThrow(/nothing to tune/);
});

test('a sample volume gets the program that a stencil of its own shape would, boundaries and sources included', () => {
  const made = (shape) =>
    stencil(volume({ shape, fields: { u: 'f32' }, boundary: ['reflect', { fixed: 1 }] }))
      .init(({ u }) => ({ u: u(0, 1) }))
      .apply(({ u }) => ({ u: u(2, 0) + u(0, 1) }))
      .reduce('step', 'max', ({ u }) => u(1, 0) - u(0, 0))
      .source('u', [shape[0] - 1, 0], [1]);
  expect(subjectsOf(made([900, 700]))([20, 30]).program).toEqual(compile(made([20, 30])));
});

test('simulated GPUs have f64, but not through WebGPU', async () => {
  expect((await tune(plate([8, 8], 'f64'), { machine: 'x79' })).plan.devices).toHaveLength(1);
  await expect(tune(plate([8, 8], 'f64'), { machine: 'x79', devices: 'gpu:webgpu' })).rejects.toThrow(
    /no f64/,
  );
});

describe('on real workers', () => {
  test('tuning leaves the volume alone, and runs with no plan then use its plan and get the right answer', async () => {
    const heat = filled([200, 300]).source('u', [190.5, 290], [1, 2]);
    const before = heat.volume.fields.u.data.slice();
    const tuned = await tune(heat, { devices: ['cpu:wasm'], budget: 3 });
    expect(tuned).toMatchObject({ simulated: false, plan: { devices: ['cpu:wasm'] } });
    expect(tuned.probes).toBeGreaterThan(0);
    expect([heat.volume.step, isAllocated(heat.volume, 'unused')]).toEqual([0, false]);
    expect(Buffer.from(heat.volume.fields.u.data.buffer).equals(Buffer.from(before.buffer))).toBe(true);
    expect((await tune(heat, { devices: ['cpu:wasm'], budget: 3 })).probes).toBe(0);

    const session = await start(heat);
    await session.close();
    expect(session.plan).toEqual(tuned.plan);
    const expected = oracle(heat, 1).fields.u;
    expect((await run(heat, { steps: 1 })).plan).toEqual(tuned.plan);
    expect(Buffer.from(heat.volume.fields.u.data.buffer).equals(Buffer.from(expected.buffer))).toBe(true);
    expect((await run(heat, { steps: 1, plan: { haloDepth: 37 } })).plan.haloDepth).toBe(37);
  });
});
