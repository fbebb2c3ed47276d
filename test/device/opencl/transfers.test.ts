import { OpenClTransfers } from '../../../src/device/opencl/transfers.js';
import { ComputeQueue } from '../../../src/device/opencl/queue.js';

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
  return { uploads, createQueue, createBuffer, description: {}, status: { check() {} } };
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
