/** The program of every worker: a thread for a CPU device, or a process for a GPU. */
import { parentPort } from 'node:worker_threads';
import { openHost } from '../../device/cpu/host.js';
import { dieWithParent } from '../../system/orphan.js';
import { failureOf, type Reply, type Request } from './protocol.js';
import { Service } from './service.js';

const service = new Service();

async function answer({ id, method, argument }: Request): Promise<Reply> {
  try {
    return { id, answer: await (service[method] as (argument: unknown) => Promise<unknown>)(argument) };
  } catch (error) {
    return { id, failure: failureOf(error) };
  }
}

if (parentPort) {
  const port = parentPort;
  // A thread may be started ahead of need, and can use the wait.
  void openHost();
  port.on('message', (request: Request) => void answer(request).then((reply) => port.postMessage(reply)));
} else {
  // A terminal or a scheduler signals the whole job, but the caller still has to fetch the data.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => undefined);
  const isTied = dieWithParent(Number(process.argv[2]));
  const reply = async (request: Request): Promise<unknown> => (
    await isTied,
    process.send!(await answer(request))
  );
  process.on('message', (request: Request) => void reply(request));
}
