import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { UntilChannel } from '../../src/runtime/workers/until-channel.js';

const built = new URL('../../dist/src/runtime/workers/until-channel.js', import.meta.url);
const questionAt = (iteration) => ({ loop: 1, step: 7, iteration, values: [1 / iteration, NaN] });

test('a question that nobody listens for is left to go as a message', async () => {
  const channel = new UntilChannel(UntilChannel.memoryFor(2));
  expect(channel.ask(questionAt(1))).toBeUndefined();
  await channel.serve(() => true);
  expect(channel.ask(questionAt(2))).toBeUndefined();
});

test('a caller that listens gets each question once and in order, and the worker its verdict', async () => {
  const memory = UntilChannel.memoryFor(2);
  const asker = `
    const { parentPort, workerData } = require('node:worker_threads');
    import('${built}').then(({ UntilChannel }) => {
      const [channel, verdicts] = [new UntilChannel(workerData), []];
      parentPort.postMessage('ready');
      while (verdicts.length < 6) {
        const iteration = verdicts.length + 1;
        const verdict = channel.ask({ loop: 1, step: 7, iteration, values: [1 / iteration, NaN] });
        if (verdict !== undefined) verdicts.push(verdict);
      }
      parentPort.postMessage(verdicts);
    });`;
  const worker = new Worker(asker, { eval: true, execArgv: [], workerData: memory });
  await once(worker, 'message');
  const [asked, verdicts] = [[], once(worker, 'message')];
  const until = async (question) => asked.push(question) % 3 === 0;
  while (asked.length < 6) await new UntilChannel(memory, { question: 50, inAll: 1000 }).serve(until);
  expect(asked).toEqual([1, 2, 3, 4, 5, 6].map(questionAt));
  expect(await verdicts).toEqual([[false, false, true, false, false, true]]);
});
