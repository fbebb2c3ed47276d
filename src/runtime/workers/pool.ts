/** Idle workers, kept from one run to the next. They hold no device and no tile, and never keep the process alive. */
import type { DeviceInfo } from '../../device/backend.js';
import { usableCores } from '../../system/cores.js';
import { WorkerHandle } from './handle.js';

/** More would only compete with the caller, and be wasted on a run that uses GPUs. */
const WARM_THREADS = 1;
/** A driver may keep something on its card for as long as the process lives, so a process only waits out a loop's pause. */
const PROCESS_IDLE_MS = 1000;
/**
 * `koffi` never unmaps the call stack of a thread that has ended, so ending threads and starting others would use up
 * the process's memory mappings. One for each core is kept for good, and any more for this long.
 */
const SPARE_THREAD_IDLE_MS = 30_000;
const THREAD = 'thread';

interface Idle {
  /** Workers with the same key can stand in for each other. */
  readonly key: string;
  readonly timer?: NodeJS.Timeout;
}

const idle = new Map<WorkerHandle, Idle>();
const keys = new WeakMap<WorkerHandle, string>();

function idleWith(wanted: (key: string) => boolean): WorkerHandle[] {
  return [...idle].flatMap(([handle, { key }]) => (wanted(key) ? [handle] : []));
}

function forget(handle: WorkerHandle): WorkerHandle {
  clearTimeout(idle.get(handle)?.timer);
  idle.delete(handle);
  return handle;
}

/** They would die with this process, but a moment after it. */
function stopIdleProcesses(): void {
  for (const handle of idleWith((key) => key !== THREAD)) void forget(handle).stop();
}

function keep(handle: WorkerHandle, key: string): void {
  const stopAfter = (milliseconds: number) =>
    setTimeout(() => void forget(handle).stop(), milliseconds).unref();
  if (key !== THREAD) {
    idle.set(handle, { key, timer: stopAfter(PROCESS_IDLE_MS) });
    process.off('beforeExit', stopIdleProcesses).once('beforeExit', stopIdleProcesses);
    return;
  }
  const lasting = [...idle.values()].filter(({ timer }) => !timer).length;
  idle.set(handle, { key, timer: lasting < usableCores() ? undefined : stopAfter(SPARE_THREAD_IDLE_MS) });
}

function start(key: string, env?: NodeJS.ProcessEnv): WorkerHandle {
  const handle = new WorkerHandle(env);
  keys.set(handle, key);
  void handle.ended.then(() => forget(handle));
  return handle;
}

/** Starts a worker thread while the caller still compiles. */
export function warmThreads(): void {
  while (idleWith((key) => key === THREAD).length < WARM_THREADS) keep(start(THREAD), THREAD);
}

/** A worker for a device, whose `index` in the plan its loss will be reported under. */
export function takeWorker(device: DeviceInfo, index: number): WorkerHandle {
  // A driver reads the environment once, and a process stays pinned near its first card.
  const env = device.capabilities.worker === 'process' ? { ...process.env, ...device.env } : undefined;
  const key = env ? JSON.stringify([device.name, device.backend, env]) : THREAD;
  const handle = forget(idleWith((other) => other === key)[0] ?? start(key, env));
  handle.assign(device.name, index);
  return handle;
}

/** Has each worker free all that it holds, and keeps it. If any has failed they are stopped, as the rest may wait for it. */
export async function releaseWorkers(handles: readonly WorkerHandle[]): Promise<void> {
  const areSound = handles.every(({ isSound }) => isSound);
  if (areSound) await Promise.allSettled(handles.map((handle) => handle.ask('close', undefined)));
  const kept = handles.filter(({ isSound }) => areSound && isSound);
  for (const handle of kept) keep(handle, keys.get(handle)!);
  await Promise.all(handles.filter((handle) => !kept.includes(handle)).map((handle) => handle.stop()));
}
