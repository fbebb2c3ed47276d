import type { Download } from '../gpu/driver.js';
import { usages } from './gpu.js';
import type { Queue } from './queue.js';

/** Enough for the chunks of a round's halos, so that the computing behind them is not held up. */
const MOST_BUFFERS = 32;
const LEAST_BYTES = 4096;
const MAP_FOR_READING = 0x1;

/** Buffers that the host can map, as many as there have been downloads at once. */
export class Staging {
  private readonly free: GPUBuffer[] = [];
  /** Downloads under way. None of them rejects. */
  private readonly busy = new Set<Promise<unknown>>();

  constructor(private readonly queue: Queue) {}

  /** Queues a copy of a buffer's first `bytes`, a multiple of 4. `receive` must not keep the memory that it is shown. */
  async download(
    source: GPUBuffer,
    bytes: number,
    receive: (memory: ArrayBuffer) => void,
  ): Promise<Download> {
    const { queue, busy } = this;
    if (busy.size >= MOST_BUFFERS) await Promise.race(busy);
    const buffer = this.take(bytes);
    queue.commands().copyBufferToBuffer(source, 0, buffer, 0, bytes);
    queue.submit();
    const arrival = buffer.mapAsync(MAP_FOR_READING, 0, bytes).then(
      () => {
        queue.gpu.check();
        receive(buffer.getMappedRange(0, bytes));
        buffer.unmap();
        this.free.push(buffer);
      },
      (error: Error) => Promise.reject(queue.gpu.lose(error.message || 'its memory could not be read')),
    );
    const ended: Promise<unknown> = arrival
      .catch((error: Error) => queue.gpu.fail(error))
      .then(() => busy.delete(ended));
    busy.add(ended);
    return { arrival };
  }

  private take(bytes: number): GPUBuffer {
    const index = this.free.findIndex(({ size }) => size >= bytes);
    if (index >= 0) return this.free.splice(index, 1)[0];
    this.free.pop()?.destroy();
    const size = Math.max(LEAST_BYTES, 2 ** Math.ceil(Math.log2(bytes)));
    return this.queue.gpu.device.createBuffer({ size, usage: usages.mapRead | usages.copyTo });
  }
}
