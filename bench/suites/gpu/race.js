// Races generated kernels against hand-written ones on one device. Each side runs its fastest variant.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { gpuKernelCandidates } from '../../../dist/src/device/gpu/variants.js';
import { devicesNamed } from '../../../dist/src/device/names.js';
import { compile } from '../../../dist/src/stencil/compile.js';
import { cellsOf, checkSame, interleave, nameOfShape, withStencil } from '../../harness.js';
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

/** A software driver shares its cores with Node's own compiler, which would be much of a shorter timing. */
const [TRYING_SECONDS, RACING_SECONDS, WARMING_ROUNDS] = [0.2, 0.2, 5];
/** A machine's speed drifts while variants are tried one by one, so this many of each side race in turn. */
const FINALISTS = 3;

/** The least time for a step, which also leaves out warming up. */
async function secondsPerStep(contender, seconds) {
  let [least, steps] = [Infinity, 2];
  for (let count = 0, spent = 0; count < 3 || spent < seconds; count++) {
    const started = performance.now();
    await contender.step(steps);
    const took = (performance.now() - started) / 1000;
    if (count > 0) spent += took;
    least = Math.min(least, took / steps);
    steps = Math.ceil(seconds / 5 / least);
  }
  return least;
}

async function finalistsOf(entries, time) {
  const timed = [];
  for (const entry of entries) timed.push({ ...entry, seconds: await time(entry) });
  return timed.sort((a, b) => a.seconds - b.seconds).slice(0, FINALISTS);
}

/** Calls `use` with the contenders that the entries `open`, all at once. */
function withAll([first, ...rest], use, opened = []) {
  return first ? first.open((contender) => withAll(rest, use, [...opened, contender])) : use(opened);
}

async function measure({ make, bytesPerCell }, shape, device, host, writers, quick) {
  const { name, model, driver, capabilities } = device;
  const { software } = capabilities;
  const [trying, racing] = quick ? [0.01, 0.01] : [TRYING_SECONDS, RACING_SECONDS];
  const candidates = gpuKernelCandidates(compile(make(shape))).slice(0, quick ? 1 : undefined);
  const withBaseline = (use) => withHandWritten(host, device, make(shape).volume.fields, use);

  const generated = candidates.map((variant) => ({
    variant,
    open: (use) => withStencil(make(shape), { devices: [name], kernels: variant }, use),
  }));
  // The hand-written kernel may choose from the same workgroups and marches. It pads where it needs to.
  const handWritten = candidates
    .filter(({ columns, sharedSteps, padded }) => columns * sharedSteps === 1 && !padded)
    .flatMap((variant) => [writers].flat().map((write) => ({ variant, kernel: write(shape, variant) })))
    .map((entry) => ({
      ...entry,
      open: (use) => withBaseline((baseline) => baseline.use(entry.kernel).then(() => use(baseline))),
    }));
  const ours = await finalistsOf(generated, ({ open }) => open((each) => secondsPerStep(each, trying)));
  const theirs = await withBaseline((baseline) =>
    finalistsOf(handWritten, ({ kernel }) =>
      baseline.use(kernel).then(() => secondsPerStep(baseline, trying)),
    ),
  );

  const entries = [...ours, ...theirs];
  const steps = Math.ceil(racing / theirs[0].seconds);
  const timings = await withAll(entries, async (contenders) => {
    for (const contender of contenders) await contender.step(16);
    const expected = await contenders.at(-1).read('u');
    for (const contender of contenders) checkSame('u', await contender.read('u'), expected, 1e-5);
    for (const contender of contenders) await contender.step(WARMING_ROUNDS * steps);
    return interleave(contenders.map((contender) => () => contender.step(steps)));
  });
  const rates = timings.map(({ median }) => (cellsOf(shape) * steps) / median / 1e9);
  const [value, baseline] = [rates.slice(0, ours.length), rates.slice(ours.length)].map((side) =>
    Math.max(...side),
  );
  const [kernel, baselineKernel] = [value, baseline].map((rate) => entries[rates.indexOf(rate)].variant);
  return {
    ...{ value, baseline, steps, timings, ...(!software && { bytesPerCell }) },
    ...{ kernel, baselineKernel, model, driver, software, cells: cellsOf(shape) },
  };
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
