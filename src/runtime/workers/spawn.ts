/** Starting a worker's thread or process. */
import { fork } from 'node:child_process';
import type { Socket } from 'node:net';
import { SHARE_ENV, Worker } from 'node:worker_threads';
import { builtProgram } from '../../system/built.js';
import { messageOf } from '../../system/errors.js';
import { AddonLock } from './addon-lock.js';
import type { Reply, Request } from './protocol.js';

/** A thread or a process. */
export interface Child {
  post(request: Request): void;
  keepAlive(keeps: boolean): void;
  kill(): void;
}

export interface ChildEvents {
  onReply(this: void, reply: Reply): void;
  onEnd(this: void, reason: string): void;
}

/** How much of a dead process's last words to quote. */
const STDERR_TAIL = 2000;

const locks = new Set<AddonLock>();
const closeLocks = (): void => AddonLock.closeAll([...locks]);

export function spawnThread({ onReply, onEnd }: ChildEvents): Child {
  const lock = new AddonLock();
  if (locks.add(lock).size === 1) process.on('exit', closeLocks);
  const thread = new Worker(builtProgram('worker'), {
    // The caller's flags are not for workers: `--input-type` or `--inspect` would stop them starting.
    execArgv: [],
    // A later run must see the variables as they are by then.
    env: SHARE_ENV,
    workerData: lock.words,
    resourceLimits: { maxYoungGenerationSizeMb: 6 },
  });
  let reason: string | undefined;
  thread.on('message', onReply).on('error', (error) => (reason = messageOf(error)));
  thread.on('exit', (code) => {
    locks.delete(lock);
    if (locks.size === 0) process.off('exit', closeLocks);
    onEnd(reason ?? `exit code ${code}`);
  });
  return {
    post: (request) => thread.postMessage(request),
    keepAlive: (keeps) => (keeps ? thread.ref() : thread.unref()),
    kill: () => void lock.close().then(() => thread.terminate()),
  };
}

export function spawnProcess(env: NodeJS.ProcessEnv, { onReply, onEnd }: ChildEvents): Child {
  const child = fork(builtProgram('worker'), [`${process.pid}`], {
    execArgv: [],
    env,
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  let stderr = '';
  child.stderr?.on('data', (text) => (stderr = `${stderr}${text}`.slice(-STDERR_TAIL)));
  child.on('message', (message) => onReply(message as Reply));
  child.on('error', (error) => child.pid === undefined && onEnd(messageOf(error)));
  child.on('close', (code, signal) =>
    onEnd([signal ?? `exit code ${code}`, stderr.trim()].filter(Boolean).join(': ')),
  );
  return {
    post: (request) => void child.send(request),
    keepAlive(keeps) {
      for (const handle of [child, child.channel, child.stderr as Socket | null]) {
        if (keeps) handle?.ref();
        else handle?.unref();
      }
    },
    kill: () => void child.kill('SIGKILL'),
  };
}
