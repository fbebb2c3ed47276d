// One of two GPU workers that pass a face of their tiles to and fro, by the calls that a run's swaps make.
import koffi from 'koffi';
import { openDevice, kernelRulesOf } from '../../../dist/src/device/registry.js';
import { stencil, volume } from '../../../dist/src/index.js';
import { Endpoint } from '../../../dist/src/runtime/transport/endpoint.js';
import { chunksOf, receiveHalo, sendHalo } from '../../../dist/src/runtime/transport/halos.js';
import { Peers } from '../../../dist/src/runtime/transport/peers.js';
import { compile } from '../../../dist/src/stencil/compile.js';

const endpoint = new Endpoint();
let info, device, tile, peers, shape;
let hostSeconds = 0;

const CLOCK_THREAD_CPUTIME_ID = 3;
const readClock = process.platform === 'linux' && koffi.load(null).func('int clock_gettime(int, void *)');
const time = new BigInt64Array(2);

/** This thread's own time where the system tells it, since a software GPU's threads take the cores from under it. */
function threadSeconds() {
  if (!readClock) return performance.now() / 1000;
  readClock(CLOCK_THREAD_CPUTIME_ID, time);
  return Number(time[0]) + Number(time[1]) / 1e9;
}

const timed = (work) =>
  function (...args) {
    const start = threadSeconds();
    const result = work.apply(this, args);
    hostSeconds += threadSeconds() - start;
    return result;
  };

/** Adds up what the host does for a halo: the copy out of a mapped buffer, the notice, and the copy into another. */
async function timeWebGpuHost() {
  const { UploadBuffers } = await import('../../../dist/src/device/webgpu/uploads.js');
  const { Staging } = await import('../../../dist/src/device/webgpu/staging.js');
  const { download } = Staging.prototype;
  Staging.prototype.download = function (source, bytes, receive) {
    return download.call(this, source, bytes, timed(receive));
  };
  Peers.prototype.send = timed(Peers.prototype.send);
  UploadBuffers.prototype.upload = timed(UploadBuffers.prototype.upload);
}

const layer = (index) => ({ low: [index, 0, 0], high: [index + 1, shape[1], shape[2]] });
const partsOf = (index) => [{ buffer: 0, box: layer(index) }];

const requests = {
  async open(given) {
    ({ info, shape } = given);
    if (info.backend === 'webgpu') await timeWebGpuHost();
    const program = compile(
      stencil(volume({ shape, fields: { u: 'f32' }, boundary: 'edge' })).apply(({ u }) => ({
        u: u(1, 0, 0),
      })),
    );
    device = await openDevice(program, info, (await kernelRulesOf(info)).complete(program, {}));
    tile = await device.createTile({ storage: { low: [0, 0, 0], high: shape }, capacity: shape });
    return endpoint.address(true);
  },

  async join(membership) {
    peers = endpoint.join(membership);
    const cells = Float32Array.from({ length: shape[1] * shape[2] }, (_, cell) => cell + peers.worker / 2);
    await tile.write(partsOf(0), new Uint8Array(cells.buffer));
  },

  /** Each sends its layer 0 to the other's layer 1, in turn, `trips` times. */
  async swap(trips) {
    const other = 1 - peers.worker;
    await peers.connect([other]);
    const chunks = chunksOf(
      { pieces: [{ field: 0, box: layer(1), source: layer(0) }], bytes: 4 * shape[1] * shape[2] },
      ['f32'],
    );
    const leaving = chunks.map(({ pieces, bytes }) => ({
      parts: pieces.map(({ source }) => ({ buffer: 0, box: source })),
      bytes,
    }));
    const arriving = chunks.map(({ pieces }) => pieces.map(({ box }) => ({ buffer: 0, box })));
    hostSeconds = 0;
    const start = performance.now();
    // The device takes calls in order, so each read comes after the write before it has ended.
    for (let turn = 0; turn < 2 * trips; turn++) {
      if (turn % 2 === peers.worker) await sendHalo(tile, leaving, peers, other, 0);
      else await receiveHalo(tile, arriving, peers, other, 0);
    }
    await device.idle();
    return { seconds: (performance.now() - start) / 1000, hostSeconds };
  },

  async hasOthersCells() {
    const cells = new Float32Array(shape[1] * shape[2]);
    await tile.read(partsOf(1), new Uint8Array(cells.buffer));
    return cells.every((value, cell) => value === cell + (1 - peers.worker) / 2);
  },

  /** Seconds for the driver's own blocking read and write of a face, `count` times, with nothing of ours between. */
  async blockingCopies(count) {
    const { ClContext } = await import('../../../dist/src/device/opencl/api/context.js');
    const context = new ClContext({ ...info.adapter, name: info.name });
    const host = new Uint8Array(4 * shape[1] * shape[2]);
    const [{ cl, handle }, buffer] = [context.createQueue(), context.createBuffer(host.length)];
    const copy = (call) =>
      context.status.check(cl[call](handle, buffer.handle, 1, 0, host.length, host, 0, null, null), call);
    copy('clEnqueueWriteBuffer');
    const start = performance.now();
    for (let pair = 0; pair < count; pair++) {
      copy('clEnqueueReadBuffer');
      copy('clEnqueueWriteBuffer');
    }
    const seconds = (performance.now() - start) / 1000;
    buffer.release();
    context.release();
    return seconds;
  },
};

process.on('message', async ({ name, argument }) => process.send({ answer: await requests[name](argument) }));
