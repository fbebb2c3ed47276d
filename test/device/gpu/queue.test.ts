import { OrderedQueue } from '../../../src/device/gpu/queue.js';

/** Each submission ends when the test says so. */
class ManualQueue extends OrderedQueue {
  ends = [];
  submit() {
    this.track(new Promise((resolve) => this.ends.push(resolve)));
  }
  flush() {}
  check() {}
  fail() {}
}

const settle = () => new Promise(setImmediate);

test('a caller waits for room, even when submissions end out of order', async () => {
  const queue = new ManualQueue();
  for (let count = 0; count < 5; count++) queue.submit();
  let ran = false;
  queue.inOrder(() => (ran = true));
  queue.ends[1]();
  await settle();
  expect(ran).toBe(false);
  queue.ends[0]();
  await settle();
  expect(ran).toBe(true);
});

test('waiting for the work so far holds up no later task', async () => {
  const queue = new ManualQueue();
  const order = [];
  const idle = queue.idle().then(() => order.push('idle'));
  await queue.inOrder(() => order.push('task'));
  queue.ends[0]();
  await idle;
  expect(order).toEqual(['task', 'idle']);
});
