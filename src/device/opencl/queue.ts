import type { Limits } from '../gpu/driver.js';
import { OrderedQueue } from '../gpu/queue.js';
import type { ClContext } from './api/context.js';
import type { ClKernel } from './api/program.js';
import type { ClQueue } from './api/queue.js';

const MAX_LAUNCHES = 512;

/**
 * The queue on which a card computes. OpenCL has no submissions, so here one is the launches between two markers.
 * Waiting for each marker bounds the work queued, and shows that the card is alive.
 */
export class ComputeQueue extends OrderedQueue {
  /** For commands other than launches, in the queue's turn. */
  readonly commands: ClQueue;
  private failure: Error | undefined;
  private launches = 0;
  private work = 0;

  constructor(
    readonly context: ClContext,
    readonly limits: Limits,
  ) {
    super();
    this.commands = context.createQueue();
  }

  launch(kernel: ClKernel, groups: readonly number[], workgroup: readonly number[], work: number): void {
    if (this.launches >= MAX_LAUNCHES || (this.launches > 0 && this.work + work > this.limits.work))
      this.submit();
    const local = groups.map((_, dimension) => workgroup[dimension] ?? 1);
    const global = groups.map((count, dimension) => count * local[dimension]);
    this.commands.launch(kernel, global, local);
    this.launches++;
    this.work += work;
  }

  submit(): void {
    this.launches = this.work = 0;
    this.track(this.commands.mark().done());
  }

  check(): void {
    if (this.failure) throw this.failure;
    this.context.status.check(0, 'A command');
  }

  fail(error: Error): void {
    this.failure ??= error;
  }

  protected override flush(): void {
    this.commands.flush();
  }
}
