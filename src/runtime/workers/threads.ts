import { Worker } from 'node:worker_threads';
import { builtProgram } from '../../system/built.js';

/** More would only compete with the caller, and be wasted on a run that uses GPUs. */
const WARM_THREADS = 2;

const warm = new Set<Worker>();

function newThread(): Worker {
  // The caller's flags are not for workers: `--input-type` or `--inspect` would stop them starting.
  return new Worker(builtProgram('worker'), {
    execArgv: [],
    resourceLimits: { maxYoungGenerationSizeMb: 6 },
  });
}

/** Starts worker threads while the caller still compiles. They do not keep the process alive. */
export function warmThreads(): void {
  while (warm.size < WARM_THREADS) {
    const thread = newThread();
    const forget = (): boolean => warm.delete(thread);
    warm.add(thread.on('error', forget).on('exit', forget));
    thread.unref();
  }
}

export function takeThread(): Worker {
  const [thread = newThread()] = warm;
  warm.delete(thread);
  return thread;
}
