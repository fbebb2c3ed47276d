import { jest } from '@jest/globals';
import { Watchdog } from '../../src/device/watchdog.js';
import { Queue } from '../../src/device/webgpu/queue.js';

beforeEach(() => void jest.useFakeTimers());
afterEach(() => void jest.useRealTimers());

test('one that answers is never given up on, however long its work takes', () => {
  const onHang = jest.fn();
  const watchdog = new Watchdog(onHang, () => setTimeout(() => watchdog.hear(), 15_000));
  watchdog.watch(false);
  jest.advanceTimersByTime(600_000);
  expect(onHang).not.toHaveBeenCalled();
});

test.each([
  [false, 20],
  [true, 200],
])('silence, with compiling %s, is borne for %d s', (mayCompile, seconds) => {
  const onHang = jest.fn();
  new Watchdog(onHang).watch(mayCompile);
  jest.advanceTimersByTime(1000 * seconds);
  expect(onHang).not.toHaveBeenCalled();
  jest.advanceTimersByTime(600_000);
  expect(onHang.mock.calls).toEqual([[seconds]]);
});

test('a GPU is lost when its submissions stop finishing, and not while they finish slowly', async () => {
  const finishers = [];
  const device = {
    createBuffer: () => ({}),
    createCommandEncoder: () => ({ finish: () => ({}) }),
    queue: { submit() {}, onSubmittedWorkDone: () => new Promise((resolve) => finishers.push(resolve)) },
    destroy: jest.fn(),
  };
  const gpu = {
    device,
    adapter: { software: false },
    lose: jest.fn(),
    polling: { during: (answer) => answer },
  };
  const queue = new Queue(gpu);
  for (let count = 0; count < 3; count++) {
    queue.commands();
    queue.submit();
  }
  for (const finish of finishers.slice(0, 2)) {
    await jest.advanceTimersByTimeAsync(15_000);
    finish();
  }
  await jest.advanceTimersByTimeAsync(15_000);
  expect(gpu.lose).not.toHaveBeenCalled();
  await jest.advanceTimersByTimeAsync(15_000);
  expect(gpu.lose).toHaveBeenCalledWith('it has finished no work for 20 s');
  expect(device.destroy).toHaveBeenCalled();
});
