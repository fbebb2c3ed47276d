/** A halo's way from one GPU worker's tile to another's, on the software drivers. These are not a card's figures. */
import { fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { devicesNamed } from '../../dist/src/device/names.js';
import { newGroupId } from '../../dist/src/runtime/transport/endpoint.js';
import { meansOf } from '../harness.js';

function startWorker(info) {
  const script = fileURLToPath(new URL('halo/worker.js', import.meta.url));
  const child = fork(script, { env: { ...process.env, ...info.env }, execArgv: [] });
  const ask = (name, argument) =>
    new Promise((resolve, reject) => {
      const died = () => reject(new Error(`The worker for ${info.name} died.`));
      child.once('exit', died).once('message', ({ answer }) => (child.off('exit', died), resolve(answer)));
      child.send({ name, argument });
    });
  return { ask, stop: () => child.kill('SIGKILL') };
}

/** Calls `use` with two linked workers whose tiles have faces of `face` f32 cells. */
async function withPair(name, face, use) {
  let info;
  try {
    [info] = await devicesNamed(name, { f64: false });
  } catch {
    return { skipped: `needs ${name}` };
  }
  const workers = [startWorker(info), startWorker(info)];
  const askBoth = (request, argument) => Promise.all(workers.map(({ ask }) => ask(request, argument)));
  try {
    const addresses = await askBoth('open', { info, shape: [3, ...face] });
    const group = newGroupId();
    await Promise.all(workers.map(({ ask }, worker) => ask('join', { group, worker, addresses })));
    const check = async () => {
      if ((await askBoth('hasOthersCells')).includes(false)) throw new Error('A halo arrived wrong.');
    };
    return await use({ swap: (trips) => askBoth('swap', trips), ask: workers[0].ask, check });
  } finally {
    for (const { stop } of workers) stop();
  }
}

/** `secondsOf` gives the time that counts, from both workers' answers. */
function againstMemcpy(name, { face, trips, quick }, secondsOf) {
  return withPair(name, face, async ({ swap, check }) => {
    const bytes = 4 * face[0] * face[1];
    const [from, to] = [1, 2].map((fill) => new Uint8Array(bytes).fill(fill));
    const copies = async () => {
      for (let copy = 0; copy < 2 * trips; copy++) to.set(from);
    };
    const ours = async () => secondsOf(await swap(trips));
    const { timings, means } = await meansOf([ours, copies], { quick, check });
    const [value, baseline] = means.map((seconds) => (2 * trips * bytes) / seconds / 1e9);
    return { value, baseline, bytes, timings };
  });
}

function againstDriver(quick) {
  const trips = quick ? 5 : 2000;
  return withPair('soft-gpu:opencl', [1, 256], async ({ swap, ask, check }) => {
    const ours = async () => (await swap(trips))[0].seconds;
    const { timings, means } = await meansOf([ours, () => ask('blockingCopies', 2 * trips)], {
      quick,
      check,
    });
    const [value, baseline] = means.map((seconds) => (2 * trips) / seconds / 1e3);
    return { value, baseline, timings };
  });
}

export default ({ quick }) => {
  const [face, size, trips] = quick ? [[128, 256], '128 KiB', 1] : [[2048, 2048], '16 MiB', 8];
  return [
    {
      name: `A ${size} halo between two OpenCL devices (PoCL)`,
      against: 'one memcpy',
      unit: 'GB/s',
      atLeast: 0.3,
      measure: () => againstMemcpy('soft-gpu:opencl', { face, trips, quick }, ([{ seconds }]) => seconds),
    },
    {
      name: `A ${size} halo between two WebGPU workers, host part of both ends added up`,
      against: 'one memcpy',
      unit: 'GB/s',
      atLeast: 0.4,
      measure: () =>
        againstMemcpy(
          'soft-gpu',
          { face, trips: Math.ceil(trips / 4), quick },
          ([a, b]) => a.hostSeconds + b.hostSeconds,
        ),
    },
    {
      name: 'A 1 KiB halo between two OpenCL devices (PoCL)',
      against: "the driver's blocking read and write",
      unit: 'halos/ms',
      atLeast: 0.4,
      measure: () => againstDriver(quick),
    },
  ];
};
