import type { ClFunctions, Handle } from './functions.js';
import type { ClStatus } from './status.js';

const CL_EVENT_COMMAND_EXECUTION_STATUS = 0x11d3;
const CL_PROFILING_COMMAND_START = 0x1282;
const CL_PROFILING_COMMAND_END = 0x1283;

/** Kept, since a wait may ask for it many times. */
const state = new Int32Array(1);

/** What an event needs of its queue. */
export interface EventSource {
  readonly cl: ClFunctions;
  readonly status: ClStatus;
  readonly profiling: boolean;
  flush(): void;
  /** The wait that is under way for the latest command before this one, if there is one. */
  waitBefore(event: ClEvent): Promise<void> | undefined;
  /** Told of a command that is done. The queue is in order, so all before it are done too. */
  retireUpTo(event: ClEvent): void;
}

/** The end of a command. It needs no release: that happens once it, or a later one of its queue, is seen to be done. */
export class ClEvent {
  /** When the command ran, in nanoseconds on the device's clock. Set once it is done, on a profiling queue. */
  span: { readonly start: bigint; readonly end: bigint } | undefined;
  /** What `done` gave, once it has been called. */
  waiting: Promise<void> | undefined;
  private retired = false;
  private isAwaited = false;

  /** `memory` is the host's side of a transfer, which must not be collected while the driver uses it. */
  constructor(
    readonly handle: Handle,
    readonly queue: EventSource,
    private memory?: unknown,
  ) {}

  /** Whether it has yet to be seen done. It asks the driver nothing. */
  get isPending(): boolean {
    return !this.retired;
  }

  /** Asks the driver, without waiting. */
  isDone(): boolean {
    if (this.retired) return true;
    const { cl, status } = this.queue;
    this.queue.flush();
    status.check(
      cl.clGetEventInfo(this.handle, CL_EVENT_COMMAND_EXECUTION_STATUS, 4, state, null),
      'clGetEventInfo',
    );
    if (state[0] < 0) throw status.lose(`a command failed on it (OpenCL status ${state[0]}).`);
    if (state[0] === 0) this.queue.retireUpTo(this);
    return this.retired;
  }

  /** Blocks this thread, which is the quickest way to wait for a short command. */
  wait(): void {
    if (this.retired) return;
    this.queue.status.check(
      this.queue.cl.clWaitForEvents(1, BigUint64Array.of(this.handle)),
      'clWaitForEvents',
    );
    this.queue.retireUpTo(this);
  }

  /** Waits on another thread. It rejects if the device is lost, or finishes nothing for `HALOCLINE_HANG_SECONDS`. */
  done(): Promise<void> {
    return (this.waiting ??= this.waitElsewhere());
  }

  private async waitElsewhere(): Promise<void> {
    if (this.isDone()) return;
    // Node has few threads to wait on, and one queue must not take them all.
    const earlier = this.queue.waitBefore(this);
    if (earlier) {
      await earlier;
      if (this.isDone()) return;
    }
    const { cl, status } = this.queue;
    const list = BigUint64Array.of(this.handle);
    let result = 0;
    this.isAwaited = true;
    await status.wait((done) =>
      cl.clWaitForEvents.async(list.length, list, (error, code) => {
        result = error ? -1 : code;
        done();
      }),
    );
    this.isAwaited = false;
    status.check(result, 'clWaitForEvents');
    if (this.retired) cl.clReleaseEvent(list[0]);
    else this.queue.retireUpTo(this);
  }

  /** Only for its queue. */
  retire(): void {
    const { cl, profiling } = this.queue;
    if (profiling) {
      const time = new BigUint64Array(1);
      const read = (name: number) => (cl.clGetEventProfilingInfo(this.handle, name, 8, time, null), time[0]);
      this.span = { start: read(CL_PROFILING_COMMAND_START), end: read(CL_PROFILING_COMMAND_END) };
    }
    this.retired = true;
    this.memory &&= undefined;
    // Another thread may be about to use the handle.
    if (!this.isAwaited) cl.clReleaseEvent(this.handle);
  }
}
