import { DeviceLostError } from '../../lost.js';
import { Watchdog } from '../../watchdog.js';

const OUT_OF_MEMORY = 'it ran out of memory. Use more devices, or set plan.memory.';

/** The statuses that mean trouble with the device, and not a mistake in the call. */
const LOSSES: Record<number, string | undefined> = {
  [-2]: 'it is not available (CL_DEVICE_NOT_AVAILABLE). Another program may hold it exclusively.',
  [-4]: OUT_OF_MEMORY,
  [-5]: 'its driver reported a fault, or ran out of memory (CL_OUT_OF_RESOURCES).',
  [-6]: "its driver ran out of the host's memory (CL_OUT_OF_HOST_MEMORY).",
  [-12]: 'its memory could not be mapped (CL_MAP_FAILURE).',
  [-14]: 'a command failed on it.',
  // NVIDIA's driver gives these two once a context has had a fault.
  [-36]: 'its queue no longer works (CL_INVALID_COMMAND_QUEUE).',
  [-9999]: 'its driver reported a fault (status -9999).',
};

/** Turns a driver's statuses and its silence into errors. The first loss is kept, and every later check throws it. */
export class ClStatus {
  private loss: Error | undefined;
  private isTrying = false;
  private readonly waiters = new Set<(error: Error) => void>();
  private readonly watchdog = new Watchdog((seconds) =>
    this.lose(`it has finished nothing for ${seconds} s.`),
  );

  /** `subject` names the device in messages. A software driver may compile a kernel when it is first launched. */
  constructor(
    private readonly subject: string,
    private readonly software: boolean,
  ) {}

  lose(reason: string): Error {
    this.loss ??= new DeviceLostError(`${this.subject} was lost: ${reason}`);
    for (const reject of this.waiters) reject(this.loss);
    return this.loss;
  }

  check(status: number, call: string): void {
    if (this.loss) throw this.loss;
    if (status === 0) return;
    const reason = this.isTrying ? undefined : LOSSES[status];
    throw reason
      ? this.lose(reason)
      : new Error(`${call} failed on ${this.subject} with OpenCL status ${status}.`);
  }

  /** Makes calls that the run can do without. If the driver refuses one, it gives nothing, and the device is not lost. */
  attempt<T>(calls: () => T): T | undefined {
    this.isTrying = true;
    try {
      return calls();
    } catch {
      return undefined;
    } finally {
      this.isTrying = false;
    }
  }

  /** Calls one of the functions that give an object, and put their status in their last argument. */
  create<T>(call: string, create: (status: Int32Array) => T): T {
    const status = new Int32Array(1);
    const created = create(status);
    this.check(status[0], call);
    return created;
  }

  /** Waits for `start`'s callback. It rejects if the device is lost meanwhile, or if no wait ends for too long. */
  wait(start: (done: () => void) => void): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.loss) return reject(this.loss);
      this.waiters.add(reject);
      this.watchdog.watch(this.software);
      start(() => {
        this.waiters.delete(reject);
        if (this.waiters.size === 0) this.watchdog.rest();
        else this.watchdog.hear();
        resolve();
      });
    });
  }
}
