// Generated WGSL against a hand-written kernel on the same adapter. Each side races with its fastest variant.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { listGpus, softGpu } from '../../dist/src/device/webgpu/adapters.js';
import { gpuKernelCandidates } from '../../dist/src/device/gpu/variants.js';
import { stencil, volume } from '../../dist/src/index.js';
import { compile } from '../../dist/src/stencil/compile.js';
import { cellsOf, checkSame, nameOfShape, race, withStencil } from '../harness.js';
import * as handWritten from './wgsl/kernels.js';

function seeded(shape, fields, boundary) {
  const made = volume({ shape, fields, boundary });
  Object.values(made.fields).forEach(({ data }, field) =>
    data.forEach((_, cell) => (data[cell] = Math.sin(cell * 0.37 + field))),
  );
  return made;
}

const problems = {
  jacobi: {
    title: 'Jacobi',
    shapes: { quick: [48, 64], software: [1024, 1024], hardware: [4096, 4096] },
    bytesPerCell: 12,
    make: (shape) =>
      stencil(seeded(shape, { u: 'f32', f: 'f32' }, 'frozen')).apply(({ u, f }) => ({
        u: 0.25 * (u(-1, 0) + u(1, 0) + u(0, -1) + u(0, 1) + f(0, 0)),
      })),
  },
  heat: {
    title: 'Heat',
    shapes: { quick: [6, 8, 64], software: [64, 128, 128], hardware: [256, 256, 256] },
    bytesPerCell: 8,
    make: (shape) =>
      stencil(seeded(shape, { u: 'f32' }, 'edge')).apply(({ u }) => {
        const around = u(-1, 0, 0) + u(1, 0, 0) + u(0, -1, 0) + u(0, 1, 0) + u(0, 0, -1) + u(0, 0, 1);
        return { u: u(0, 0, 0) + 0.1 * (around - 6 * u(0, 0, 0)) };
      }),
  },
};

async function withHandWritten(adapter, { u, f }, use) {
  const child = fork(new URL('wgsl/host.js', import.meta.url), {
    env: { ...process.env, ...adapter.env },
    serialization: 'advanced',
  });
  const ended = once(child, 'exit').then(() => Promise.reject(new Error('The hand-written kernel failed.')));
  ended.catch(() => {});
  const ask = async (...request) => {
    child.send(request);
    return (await Promise.race([once(child, 'message'), ended]))[0].result;
  };
  try {
    await ask('open', adapter, u.data, f?.data);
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

async function measure(name, shape, adapter, quick) {
  const { make, bytesPerCell } = problems[name];
  const steps = adapter.software ? 16 : 256;
  const planFor = (kernel) => ({ devices: [adapter.name], kernels: kernel });
  const candidates = gpuKernelCandidates(compile(make(shape))).slice(0, quick ? 2 : undefined);

  const kernel = await fastest(candidates, (each) =>
    withStencil(make(shape), planFor(each), (ours) => secondsFor(ours, steps / 2)),
  );
  // The hand-written kernel may choose from the same workgroups and marches. It has no columns or shared steps.
  const baselineKernel = await withHandWritten(adapter, make(shape).volume.fields, (baseline) =>
    fastest(
      candidates.filter(({ columns, sharedSteps }) => columns * sharedSteps === 1),
      async (each) => {
        await baseline.use(handWritten[name](shape, each));
        return secondsFor(baseline, steps / 2);
      },
    ),
  );

  return withHandWritten(adapter, make(shape).volume.fields, (baseline) =>
    withStencil(make(shape), planFor(kernel), async (ours) => {
      await baseline.use(handWritten[name](shape, baselineKernel));
      const check = async () => checkSame('u', await ours.read('u'), await baseline.read(), 1e-5);
      const { model, driver, software } = adapter;
      return {
        ...(await race(ours, baseline, steps, check)),
        ...(!software && { bytesPerCell }),
        kernel,
        baselineKernel,
        model,
        driver,
        software,
        cells: cellsOf(shape),
      };
    }),
  );
}

export default async function cases({ quick }) {
  const { gpus } = await listGpus();
  const oneOfEachModel = gpus.filter((gpu) => gpu === gpus.find(({ model }) => model === gpu.model));
  const software = await softGpu().catch((error) => ({
    model: 'no driver',
    software: true,
    missing: error.message,
  }));
  return [...oneOfEachModel, software].flatMap((adapter) =>
    Object.entries(problems).map(([name, { title, shapes }]) => {
      const shape = shapes[quick ? 'quick' : adapter.software ? 'software' : 'hardware'];
      return {
        name: `${title} ${nameOfShape(shape)}, WGSL on ${adapter.model}${adapter.software ? ' (software)' : ''}`,
        against: 'hand-written WGSL',
        atLeast: 1,
        measure: () =>
          adapter.missing ? { skipped: adapter.missing } : measure(name, shape, adapter, quick),
      };
    }),
  );
}
