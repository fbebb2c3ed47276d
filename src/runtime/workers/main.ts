/** The program of every worker: a thread for a CPU device, or a process for a GPU. */
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { dieWithParent } from '../../system/orphan.js';
import { STOP_SIGNALS } from '../../system/stop-signals.js';
import { AddonLock } from './addon-lock.js';
import { failureOf, type Reply, type Request } from './protocol.js';
import { Service } from './service.js';

const service = new Service();

function perform({ method, argument }: Request): Promise<unknown> {
  return (service[method] as (argument: unknown) => Promise<unknown>)(argument);
}

async function replyTo({ id }: Request, work: () => Promise<unknown>): Promise<Reply> {
  try {
    return { id, answer: await work() };
  } catch (error) {
    return { id, failure: failureOf(error) };
  }
}

function serveAsThread(port: MessagePort): void {
  const lock = new AddonLock(workerData as Int32Array);
  // A thread may be started ahead of need, and can use the wait.
  lock.during(() => import('koffi')).catch(() => undefined);
  const serve = async (request: Request): Promise<void> => {
    const loadsAddons = request.method === 'open' || request.method === 'close';
    const work = () => (loadsAddons ? lock.during(() => perform(request)) : perform(request));
    port.postMessage(await replyTo(request, work));
  };
  port.on('message', (request: Request) => void serve(request));
}

/** A driver's compiler runs on koffi's stacks, and expects a thread's usual size. It can only be set before any load. */
async function widenNativeStacks(): Promise<void> {
  // WebGPU works where koffi does not.
  const koffi = await import('koffi').catch(() => undefined);
  koffi?.default.config({ sync_stack_size: 2 ** 23, async_stack_size: 2 ** 20 });
}

function serveAsProcess(parent: number): void {
  // A terminal or a scheduler signals the whole job, but the caller still has to fetch the data.
  for (const signal of STOP_SIGNALS) process.on(signal, () => undefined);
  const isTied = widenNativeStacks().then(() => dieWithParent(parent));
  const serve = async (request: Request): Promise<void> => {
    await isTied;
    process.send!(await replyTo(request, () => perform(request)));
  };
  process.on('message', (request: Request) => void serve(request));
}

if (parentPort) serveAsThread(parentPort);
else serveAsProcess(Number(process.argv[2]));
