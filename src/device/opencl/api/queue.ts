import koffi from 'koffi';
import type { ClBuffer } from './buffer.js';
import { ClEvent, type EventSource } from './event.js';
import { type ClFunctions, type Handle, sizes } from './functions.js';
import type { ClKernel } from './program.js';
import type { ClStatus } from './status.js';

/** One end of a copy of up to three axes, in bytes. */
export interface RectEnd {
  /** Where the first byte is. */
  readonly offset: number;
  /** From one row to the next. 0 means that rows follow each other with no gap. */
  readonly rowPitch: number;
  /** From one slice to the next: a multiple of `rowPitch`, or 0 for no gap. */
  readonly slicePitch: number;
}

/** Bytes in a row, rows in a slice, and slices. */
export type Region = readonly [bytes: number, rows: number, slices: number];

/** Commands that must end first. Only those of other queues need naming. */
export type After = readonly ClEvent[];

/** The last three arguments of every `clEnqueue…` function. */
type Ordering = [count: number, waitList: BigUint64Array | null, event: BigUint64Array | null];

const MAP_FLAGS = { read: 1, write: 2, both: 3, overwrite: 4 } as const;

/** Arguments, which a driver has read by the time that its call returns. */
const [GLOBAL, LOCAL, ORIGIN, REGION, NO_OFFSET] = Array.from({ length: 5 }, () => new BigUint64Array(3));

/** Drivers check an origin against the pitches, so an offset is given as bytes, rows and slices. */
function originOf({ offset, rowPitch, slicePitch }: RectEnd): BigUint64Array {
  const slices = slicePitch && Math.floor(offset / slicePitch);
  const inSlice = offset - slices * slicePitch;
  const rows = rowPitch && Math.floor(inSlice / rowPitch);
  return sizes([inSlice - rows * rowPitch, rows, slices], ORIGIN);
}

/** Runs commands in the order given. None blocks, and the host's memory must stay as it is until its command is done. */
export class ClQueue implements EventSource {
  /** Oldest first. */
  private readonly pending: ClEvent[] = [];
  private readonly newEvent = new BigUint64Array(1);
  private isFlushed = true;

  constructor(
    readonly cl: ClFunctions,
    readonly status: ClStatus,
    private readonly handle: Handle,
    readonly profiling: boolean,
  ) {}

  /** `global` counts work-items, in multiples of `local`. The kernel's arguments may be changed straight after. */
  launch(kernel: ClKernel, global: readonly number[], local?: readonly number[], after?: After): void {
    this.submit('clEnqueueNDRangeKernel', this.launcher(kernel, global, local), after, null);
  }

  /** The same, with an event to wait for or to time. */
  launchWithEvent(
    kernel: ClKernel,
    global: readonly number[],
    local?: readonly number[],
    after?: After,
  ): ClEvent {
    return this.track('clEnqueueNDRangeKernel', this.launcher(kernel, global, local), after);
  }

  read(buffer: ClBuffer, offset: number, into: ArrayBufferView, after?: After): ClEvent {
    const enqueue = (...ordering: Ordering) =>
      this.cl.clEnqueueReadBuffer(this.handle, buffer.handle, 0, offset, into.byteLength, into, ...ordering);
    return this.track('clEnqueueReadBuffer', enqueue, after, into);
  }

  write(buffer: ClBuffer, offset: number, from: ArrayBufferView, after?: After): ClEvent {
    const enqueue = (...ordering: Ordering) =>
      this.cl.clEnqueueWriteBuffer(this.handle, buffer.handle, 0, offset, from.byteLength, from, ...ordering);
    return this.track('clEnqueueWriteBuffer', enqueue, after, from);
  }

  /** The cells arrive in `into` with no gaps. */
  readRect(buffer: ClBuffer, at: RectEnd, region: Region, into: ArrayBufferView, after?: After): ClEvent {
    return this.transferRect('clEnqueueReadBufferRect', buffer, at, region, into, after);
  }

  /** The cells lie in `from` with no gaps. */
  writeRect(buffer: ClBuffer, at: RectEnd, region: Region, from: ArrayBufferView, after?: After): ClEvent {
    return this.transferRect('clEnqueueWriteBufferRect', buffer, at, region, from, after);
  }

  /** Repeats `pattern`, whose size is a power of two up to 128 bytes that divides `offset` and `bytes`. */
  fill(buffer: ClBuffer, pattern: ArrayBufferView, offset = 0, bytes = buffer.bytes, after?: After): ClEvent {
    const enqueue = (...ordering: Ordering) =>
      this.cl.clEnqueueFillBuffer(
        this.handle,
        buffer.handle,
        pattern,
        pattern.byteLength,
        offset,
        bytes,
        ...ordering,
      );
    return this.track('clEnqueueFillBuffer', enqueue, after);
  }

  /** `bytes` may be used once `event` is done, and until `unmap`. */
  map(
    buffer: ClBuffer,
    access: keyof typeof MAP_FLAGS,
    offset = 0,
    length = buffer.bytes - offset,
    after?: After,
  ): { bytes: Uint8Array; event: ClEvent } {
    let address: Handle = 0n;
    const enqueue = (...ordering: Ordering): number => {
      const status = new Int32Array(1);
      const range = [MAP_FLAGS[access], offset, length] as const;
      address = this.cl.clEnqueueMapBuffer(this.handle, buffer.handle, 0, ...range, ...ordering, status);
      return status[0];
    };
    const event = this.track('clEnqueueMapBuffer', enqueue, after);
    const bytes =
      buffer.host?.subarray(offset, offset + length) ?? new Uint8Array(koffi.view(address, length));
    return { bytes, event };
  }

  unmap(buffer: ClBuffer, bytes: Uint8Array, after?: After): ClEvent {
    const enqueue = (...ordering: Ordering) =>
      this.cl.clEnqueueUnmapMemObject(this.handle, buffer.handle, bytes, ...ordering);
    return this.track('clEnqueueUnmapMemObject', enqueue, after);
  }

  /** An event for all the commands so far. Those that follow also wait for `after`. */
  mark(after?: After): ClEvent {
    const enqueue = (...ordering: Ordering) => this.cl.clEnqueueMarkerWithWaitList(this.handle, ...ordering);
    return this.track('clEnqueueMarkerWithWaitList', enqueue, after);
  }

  /** Has the device start on the commands so far. Waiting for an event does this too. */
  flush(): void {
    if (!this.isFlushed) this.status.check(this.cl.clFlush(this.handle), 'clFlush');
    this.isFlushed = true;
  }

  async finish(): Promise<void> {
    await this.mark().done();
  }

  waitBefore(event: ClEvent): Promise<void> | undefined {
    return this.pending.slice(0, this.pending.indexOf(event)).findLast(({ waiting }) => waiting)?.waiting;
  }

  retireUpTo(event: ClEvent): void {
    for (const done of this.pending.splice(0, this.pending.indexOf(event) + 1)) done.retire();
  }

  release(): void {
    this.cl.clReleaseCommandQueue(this.handle);
  }

  private launcher(kernel: ClKernel, global: readonly number[], local?: readonly number[]) {
    const range = [global.length, null, sizes(global, GLOBAL), local ? sizes(local, LOCAL) : null] as const;
    return (...ordering: Ordering) =>
      this.cl.clEnqueueNDRangeKernel(this.handle, kernel.handle, ...range, ...ordering);
  }

  private transferRect(
    call: 'clEnqueueReadBufferRect' | 'clEnqueueWriteBufferRect',
    buffer: ClBuffer,
    at: RectEnd,
    region: Region,
    host: ArrayBufferView,
    after?: After,
  ): ClEvent {
    if (host.byteLength < region[0] * region[1] * region[2])
      throw new RangeError(`${call} would pass the end of the host's memory.`);
    const boxes = [originOf(at), NO_OFFSET, sizes(region, REGION)] as const;
    const enqueue = (...ordering: Ordering) =>
      this.cl[call](
        this.handle,
        buffer.handle,
        0,
        ...boxes,
        at.rowPitch,
        at.slicePitch,
        0,
        0,
        host,
        ...ordering,
      );
    return this.track(call, enqueue, after, host);
  }

  private track(
    call: string,
    enqueue: (...ordering: Ordering) => number,
    after?: After,
    memory?: unknown,
  ): ClEvent {
    this.submit(call, enqueue, after, this.newEvent);
    const event = new ClEvent(this.newEvent[0], this, memory);
    this.pending.push(event);
    return event;
  }

  private submit(
    call: string,
    enqueue: (...ordering: Ordering) => number,
    after: After = [],
    event: BigUint64Array | null,
  ): void {
    const awaited = after.filter(({ isPending, queue }) => isPending && queue !== this);
    // The specification lets a queue wait for ever on a command that another has not flushed.
    for (const { queue } of awaited) queue.flush();
    const waitList = awaited.length > 0 ? BigUint64Array.from(awaited, ({ handle }) => handle) : null;
    this.isFlushed = false;
    this.status.check(enqueue(awaited.length, waitList, event), call);
  }
}
