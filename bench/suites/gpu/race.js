// Races generated kernels against hand-written ones on one device. Each side runs its fastest variant.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { gpuKernelCandidates } from '../../../dist/src/device/gpu/variants.js';
import { devicesNamed } from '../../../dist/src/device/names.js';
import { compile } from '../../../dist/src/stencil/compile.js';
import { cellsOf, checkSame, meansOf, nameOfShape, withAll, withStencil } from '../../harness.js';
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

const [TRYING_SECONDS, RACING_SECONDS] = [0.05, 0.2];
/** A software driver shares its cores with Node's own compiler, which would be much of the first timings. */
const WARMING_ROUNDS = 10;
/** A machine's speed comes and goes, so variants are tried in turn, and each has its best time. */
const PASSES = 8;
/** From the second pass on, this share of the variants goes on to the next, which times each for longer. */
const KEPT = 0.7;

async function secondsPerStep(contender, seconds, guess = seconds) {
  const steps = Math.ceil(seconds / guess);
  const started = performance.now();
  await contender.step(steps);
  return (performance.now() - started) / 1000 / steps;
}

/** The fastest of some variants, with its `seconds` for a step. `ready` gives a contender that runs that variant. */
async function fastestOf(entries, seconds) {
  let left = [];
  for (const entry of entries) {
    const contender = await entry.ready();
    await contender.step(1);
    left.push({ ...entry, seconds: await secondsPerStep(contender, seconds) });
  }
  for (let pass = 1; pass <= PASSES; pass++) {
    for (const entry of left)
      entry.seconds = Math.min(
        entry.seconds,
        await secondsPerStep(await entry.ready(), pass * seconds, entry.seconds),
      );
    left.sort((a, b) => a.seconds - b.seconds);
    if (pass >= 2) left = left.slice(0, Math.ceil(KEPT * left.length));
  }
  return left[0];
}

async function measure({ make, bytesPerCell }, shape, device, host, writers, quick) {
  const { name, model, driver, capabilities } = device;
  const { software } = capabilities;
  const [trying, racing] = quick ? [0.001, 0.01] : [TRYING_SECONDS, RACING_SECONDS];
  const candidates = gpuKernelCandidates(compile(make(shape))).slice(0, quick ? 1 : undefined);
  const withOurs = (variant) => (use) => withStencil(make(shape), { devices: [name], kernels: variant }, use);
  const withBaseline = (use) => withHandWritten(host, device, make(shape).volume.fields, use);

  const ours = await withAll(candidates.map(withOurs), (sessions) =>
    fastestOf(
      candidates.map((variant, index) => ({ variant, ready: () => sessions[index] })),
      trying,
    ),
  );
  // The hand-written kernel may choose from the same workgroups and marches. It pads where it needs to.
  const handWritten = candidates
    .filter(({ columns, sharedSteps, padded }) => columns * sharedSteps === 1 && !padded)
    .flatMap((variant) => [writers].flat().map((write) => ({ variant, kernel: write(shape, variant) })));
  const theirs = await withBaseline((baseline) =>
    fastestOf(
      handWritten.map((entry) => ({
        ...entry,
        ready: () => baseline.use(entry.kernel).then(() => baseline),
      })),
      trying,
    ),
  );

  const steps = Math.ceil(racing / theirs.seconds);
  const { timings, means } = await withAll([withOurs(ours.variant), withBaseline], async (contenders) => {
    const [session, baseline] = contenders;
    await baseline.use(theirs.kernel);
    for (const contender of contenders) await contender.step(16);
    checkSame('u', await session.read('u'), await baseline.read('u'), 1e-5);
    for (const contender of contenders) await contender.step(WARMING_ROUNDS * steps);
    return meansOf(
      contenders.map((contender) => () => contender.step(steps)),
      { quick },
    );
  });
  const [value, baseline] = means.map((seconds) => (cellsOf(shape) * steps) / seconds / 1e9);
  return {
    ...{ value, baseline, steps, timings, ...(!software && { bytesPerCell }) },
    ...{
      kernel: ours.variant,
      baselineKernel: theirs.variant,
      model,
      driver,
      software,
      cells: cellsOf(shape),
    },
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
