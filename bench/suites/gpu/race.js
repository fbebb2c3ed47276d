// Races generated kernels against hand-written ones on one device. Each side runs its fastest variant.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { gpuKernelCandidates } from '../../../dist/src/device/gpu/variants.js';
import { devicesNamed } from '../../../dist/src/device/names.js';
import { compile } from '../../../dist/src/stencil/compile.js';
import { cellsOf, checkSame, nameOfShape, race, withStencil } from '../../harness.js';
import { problems } from './problems.js';

/** `host` is a program that runs a hand-written kernel from `u` to `next`, which then change places. */
async function withHandWritten(host, device, { u, old = u, f }, use) {
  const child = fork(host, { env: { ...process.env, ...device.env }, serialization: 'advanced' });
  const ended = once(child, 'exit').then(() => Promise.reject(new Error('The hand-written kernel failed.')));
  ended.catch(() => {});
  const ask = async (...request) => {
    child.send(request);
    return (await Promise.race([once(child, 'message'), ended]))[0].result;
  };
  try {
    await ask('open', { ...device.adapter, name: device.name }, u.data, old.data, f?.data);
    return await use({
      cells: u.data.length,
      use: (kernel) => ask('use', kernel),
      step: (steps) => ask('step', steps),
      read: () => ask('read'),
    });
  } finally {
    child.kill('SIGKILL');
  }
}

/** The least time of three, which also leaves out warming up. */
async function secondsFor(contender, steps) {
  const seconds = [];
  while (seconds.length < 3) {
    const started = performance.now();
    await contender.step(steps);
    seconds.push(performance.now() - started);
  }
  return Math.min(...seconds) / 1000;
}

async function fastest(variants, time) {
  const seconds = [];
  for (const variant of variants) seconds.push(await time(variant));
  return variants[seconds.indexOf(Math.min(...seconds))];
}

async function measure({ make, bytesPerCell }, shape, device, host, writers, quick) {
  const { name, model, driver, capabilities } = device;
  const { software } = capabilities;
  const steps = software ? 16 : 256;
  const planFor = (kernel) => ({ devices: [name], kernels: kernel });
  const candidates = gpuKernelCandidates(compile(make(shape))).slice(0, quick ? 1 : undefined);
  const withBaseline = (use) => withHandWritten(host, device, make(shape).volume.fields, use);

  const kernel = await fastest(candidates, (each) =>
    withStencil(make(shape), planFor(each), (ours) => secondsFor(ours, steps / 2)),
  );
  // The hand-written kernel may choose from the same workgroups and marches. It has no columns or shared steps.
  const choices = candidates
    .filter(({ columns, sharedSteps }) => columns * sharedSteps === 1)
    .flatMap((variant) => [writers].flat().map((write) => ({ variant, kernel: write(shape, variant) })));
  const best = await withBaseline((baseline) =>
    fastest(choices, async (each) => {
      await baseline.use(each.kernel);
      return secondsFor(baseline, steps / 2);
    }),
  );

  return withBaseline((baseline) =>
    withStencil(make(shape), planFor(kernel), async (ours) => {
      await baseline.use(best.kernel);
      const check = async () => checkSame('u', await ours.read('u'), await baseline.read(), 1e-5);
      return {
        ...(await race(ours, baseline, steps, check)),
        ...(!software && { bytesPerCell }),
        ...{ kernel, baselineKernel: best.variant, model, driver, software, cells: cellsOf(shape) },
      };
    }),
  );
}

/** A case for each of `handWritten`, on one card of each model and on the interface's software driver. */
export async function racesOn({ backend, language, host, handWritten, quick }) {
  const gpus = await devicesNamed(`gpu:${backend}`, { f64: false }).catch(() => []);
  const oneOfEachModel = gpus.filter((gpu) => gpu === gpus.find(({ model }) => model === gpu.model));
  const software = await devicesNamed(`soft-gpu:${backend}`, { f64: false }).catch(({ message }) => [
    { model: 'no driver', capabilities: { software: true }, missing: message },
  ]);
  return [...oneOfEachModel, ...software].flatMap((device) =>
    Object.entries(handWritten).map(([name, writers]) => {
      const problem = problems[name];
      const { software } = device.capabilities;
      const shape = problem.shapes[quick ? 'quick' : software ? 'software' : 'hardware'];
      return {
        name: `${problem.title} ${nameOfShape(shape)}, ${language} on ${device.model}${software ? ' (software)' : ''}`,
        against: `hand-written ${language}`,
        atLeast: 1,
        measure: () =>
          device.missing
            ? { skipped: device.missing }
            : measure(problem, shape, device, host, writers, quick),
      };
    }),
  );
}
