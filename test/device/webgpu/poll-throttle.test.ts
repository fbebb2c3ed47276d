import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { PollThrottle } from '../../../src/device/webgpu/poll-throttle.js';

test('a long wait turns the event loop about four times a millisecond at most', async () => {
  const began = performance.now();
  let [answer, turns] = [undefined, 0];
  void new PollThrottle().during(sleep(100, 'done')).then((value) => (answer = value));
  for (; !answer; turns++) await setImmediate();
  expect(answer).toBe('done');
  // Pauses grow by a sixteenth each turn until they reach their longest.
  expect(turns).toBeLessThan(200 + 4.5 * (performance.now() - began));
});

test('a refusal is passed on', async () => {
  await expect(new PollThrottle().during(Promise.reject(new Error('lost')))).rejects.toThrow('lost');
});
