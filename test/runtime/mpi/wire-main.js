// Two ranks send each other messages of the given sizes at once, in chunks of at most the first argument's bytes.
import { startMpi } from '../../../dist/src/runtime/transport/mpi/shim.js';
import { Wire } from '../../../dist/src/runtime/transport/mpi/wire.js';

const [maxChunk, ...sizes] = process.argv.slice(2).map(Number);
const shim = await startMpi();
const { rank, send } = shim;
/** Its length is prime, so a chunk in the wrong place shows. */
const patternOf = (sender) => Buffer.from(Array.from({ length: 251 }, (_, at) => at + sender));
const bodyOf = (sender, bytes) => Buffer.alloc(bytes, patternOf(sender));

const received = [];
let largestSend = 0;
let done;
const allCame = new Promise((resolve) => (done = resolve));
const wire = new Wire(
  { ...shim, send: (...args) => ((largestSend = Math.max(largestSend, args[2])), send(...args)) },
  {
    allocate: (_, bytes) => new Uint8Array(bytes),
    deliver({ label, body }, from) {
      const expected = bodyOf(from, 251 * 1024);
      let isRight = true;
      for (let at = 0; at < body.length; at += expected.length)
        isRight &&= expected.subarray(0, body.length - at).equals(body.subarray(at, at + expected.length));
      if (received.push({ index: label[0], bytes: body.length, isRight }) === sizes.length) done();
    },
  },
  maxChunk || undefined,
);
const sends = sizes.map((bytes, index) => wire.send(1 - rank, { label: [index], body: bodyOf(rank, bytes) }));
await Promise.all([allCame, ...sends]);
wire.close();
shim.finalize();
console.log(JSON.stringify({ rank, received, largestSend }));
