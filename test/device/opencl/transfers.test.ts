import { ClStatus } from '../../../src/device/opencl/api/status.js';
import { OpenClTransfers } from '../../../src/device/opencl/transfers.js';
import { ComputeQueue } from '../../../src/device/opencl/queue.js';
import { Mapping } from '../../../src/system/shared-memory.js';

/** A driver that does a queue's commands in order, and none before it is waited for. */
function lazyContext() {
  const uploads = [];
  function createQueue() {
    const events = [];
    const enqueue = () => {
      const count = events.length + 1;
      const event = {
        isPending: true,
        isDone: () => !event.isPending,
        done: async () => events.slice(0, count).forEach((earlier) => (earlier.isPending = false)),
      };
      events.push(event);
      return event;
    };
    return { mark: enqueue, write: () => uploads[uploads.push(enqueue()) - 1], flush() {} };
  }
  const createBuffer = (bytes) => ({ bytes });
  return { uploads, createQueue, createBuffer, description: {}, status: new ClStatus('card', false) };
}

test("a write that outgrows its staging buffers keeps the host's memory until all of it is read", async () => {
  const context = lazyContext();
  const transfers = new OpenClTransfers(new ComputeQueue(context, { transferBytes: 2 ** 23 }));
  // Twenty ranges share sixteen buffers, and the short one at the end gets its own.
  const cells = 20 * (2 ** 23 - 8) + 1000;
  const parts = [{ buffer: 0, box: { low: [0], high: [cells] } }];
  await transfers.write({ types: ['u8'], copyIn() {} }, parts, new Uint8Array(cells));
  expect(context.uploads.map(({ isPending }) => isPending)).toEqual(Array(21).fill(false));
});

test('a halo joins the compute queue only once it is on the card, so that later work does not wait for the link', async () => {
  const context = lazyContext();
  const transfers = new OpenClTransfers(new ComputeQueue(context, { transferBytes: 2 ** 23 }));
  const parts = [{ buffer: 0, box: { low: [0], high: [2 ** 17] } }];
  const wasUploading = [];
  const storage = { types: ['u8'], copyIn: () => wasUploading.push(context.uploads.at(-1).isPending) };
  for (const left of [undefined, 'parts'])
    await transfers.write(storage, parts, new Uint8Array(2 ** 17), left);
  expect(wasUploading).toEqual([true, false]);
});

test('a driver that refuses to pin memory is asked once, and still transfers', async () => {
  const context = lazyContext();
  let asked = 0;
  context.createBufferOver = () => (asked++, context.status.check(-6, 'clCreateBuffer'));
  const transfers = new OpenClTransfers(new ComputeQueue(context, { transferBytes: 2 ** 23 }));
  const mapping = new Mapping(new ArrayBuffer(2 ** 17), {}, () => {});
  const parts = [{ buffer: 0, box: { low: [0], high: [2 ** 17] } }];
  for (let round = 0; round < 2; round++)
    await transfers.write({ types: ['u8'], copyIn() {} }, parts, new Uint8Array(mapping.buffer));
  mapping.release();
  expect([asked, context.uploads.length]).toEqual([1, 2]);
});
