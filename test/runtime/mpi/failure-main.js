// Runs for ever on MPI, except that one rank fails in the way named.
import { syncBuiltinESMExports } from 'node:module';
import threads from 'node:worker_threads';
import { run, stencil, volume } from '../../../dist/src/index.js';

const [failure, victim] = process.argv.slice(2);
const strikes = (name) => name === failure && process.env.PMI_RANK === victim;
const fail = () => {
  throw new Error('The detector is unplugged');
};

// Fails once this rank's worker has been told to step, so that the others are waiting for its halos.
const { Worker } = threads;
threads.Worker = class extends Worker {
  postMessage(request, ...rest) {
    super.postMessage(request, ...rest);
    if (request.method !== 'burst' || request.argument.firstStep === 0) return;
    if (strikes('worker')) this.terminate();
    if (strikes('uncaught') || strikes('straggler')) setImmediate(fail);
    if (strikes('exit')) process.exit(0);
  }
};
syncBuiltinESMExports();

const ring = stencil(volume({ shape: [64], fields: { u: 'f32' }, boundary: 'periodic' })).apply(({ u }) => ({
  u: u(-1) + u(1),
}));
// The last rank is too slow to leave, so the others give up waiting for it.
if (failure === 'straggler' && process.env.PMI_RANK === '2')
  process.on('uncaughtException', () => setInterval(() => undefined, 1000));
if (strikes('before')) fail();
if (strikes('set-up')) process.env.CC = 'no-such-compiler';
const options = { mpi: true, plan: { devices: failure === 'set-up' ? 'cpu:native' : 'cpu:wasm' } };
if (failure === 'after' || failure === 'busy') {
  await run(ring, { steps: 1, ...options });
  if (strikes(failure)) fail();
  if (failure === 'busy') setInterval(() => undefined, 1000);
} else {
  await run(ring, { steps: 2 ** 30, onProgress: () => strikes('callback') && fail(), ...options });
}
